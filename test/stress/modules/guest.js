import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { json } from "node:stream/consumers";
import { listen } from "../../support/aws/server.js";
import { put } from "../../support/configs.js";
import { recordFor } from "../records.js";
import { Writer } from "../writer.js";
import { isPoison } from "./unruly.mjs";

const NAME = "guest";
const UNRULY = join(import.meta.dirname, "unruly.mjs");
/** Of the lines that each other log gets. A record that hangs a module holds its flow up for seconds. */
const SHARE = 1 / 20;

/**
 * A flow through a module, in a config of its own. It shares the process and so every fault, while the other flows'
 * checks show that it does them no harm. Each of its records must arrive or be set aside.
 */
export class Guest {
  restarts = 0;
  lastCause;
  mangled = 0;
  #arrivals = new Map();
  #setAside = new Map();
  #seen = new Map();

  /** `file` is "unruly" for the harness's own. `lines` names a file of records to give it in place of numbered ones. */
  constructor(rig, { file, role, options, lines }) {
    Object.assign(this, { rig, role, isUnruly: file === "unruly" });
    this.module = {
      Role: role,
      File: this.isUnruly ? UNRULY : resolve(file),
      Own: this.isUnruly ? { Role: role } : (options ?? {}),
      Lines: lines && readFileSync(lines, "utf8").split(/\r?\n/).filter(Boolean),
    };
    this.writer = new Writer(rig.site.logDir, NAME);
  }

  /** How far the records are numbered. A source's show only as they arrive. */
  get written() {
    return this.role === "source"
      ? [...this.#arrivals.keys()].reduce((most, each) => Math.max(most, each + 1), 0)
      : this.writer.written;
  }

  /** Rises while its flow gets on. */
  get progress() {
    return this.#arrivals.size + this.#setAside.size;
  }

  async start() {
    this.server = await listen(
      createServer(async (request, response) => {
        const records = await json(request).catch(() => undefined);
        const isDown = !records || this.rig.destinations[0].troubled;
        for (const record of isDown ? [] : records) this.#count(record, this.#arrivals);
        response.writeHead(isDown ? 503 : 204).end();
      }),
    );
    const as = (role) => ({
      Path: join(import.meta.dirname, "harness.mjs"),
      Options: { Name: NAME, Url: `http://127.0.0.1:${this.server.port}`, ...(role === this.role && this.module) },
    });
    const { site } = this.rig;
    const source =
      this.role === "source" ? { SourceType: "Module", ...as("source") } : site.source({ Directory: this.writer.dir });
    put(join(site.dir, "configs", `${NAME}.json`), {
      Sources: [{ ...source, Id: "in" }],
      Sinks: [{ Id: "out", SinkType: "Module", BufferInterval: 0.1, ...as("sink") }],
      Pipes: [
        {
          SourceRef: "in",
          SinkRef: "out",
          Steps: this.role === "step" ? [{ Type: "Module", ...as("step") }] : undefined,
        },
      ],
    });
  }

  /** `due` is how many lines each other log has by now. */
  write(due) {
    if (this.role !== "source") this.writer.write(Math.floor(due * SHARE) - this.writer.written);
  }

  /** The status as it would be without this flow. */
  takeOut(status) {
    for (const { config, kind, restarts, lastCause } of status.actors) {
      const key = `${status.pid} ${kind}`;
      if (config !== NAME || restarts <= (this.#seen.get(key) ?? 0)) continue;
      this.restarts += restarts - (this.#seen.get(key) ?? 0);
      this.#seen.set(key, restarts);
      if (!/--chaos/.test(lastCause)) this.lastCause = lastCause;
    }
    const actors = status.actors.filter(({ config }) => config !== NAME);
    const configs = status.configs.filter(({ name }) => name !== NAME);
    const isOwnProblem = [...status.actors, ...status.configs].some(
      (each) => each.problem && !actors.includes(each) && !configs.includes(each),
    );
    const areOthersWell = status.problems.length === 0 && [...actors, ...configs].every(({ problem }) => !problem);
    return { ...status, actors, configs, healthy: isOwnProblem ? areOthersWell : status.healthy };
  }

  /** Asks the agent what it has set aside. True when every record is accounted for. */
  async isSettled() {
    const { code, stdout } = await this.rig.site.command("queue", "export", "--set-aside");
    if (code === 0) this.#setAside.clear();
    for (const line of code === 0 ? stdout.split("\n").filter(Boolean) : [])
      this.#count(JSON.parse(line).record, this.#setAside);
    return this.#numbers((number) => !this.#arrivals.has(number) && !this.#setAside.has(number)).length === 0;
  }

  result() {
    const { role, written, restarts, lastCause, mangled } = this;
    const lost = this.#numbers((number) => !this.#arrivals.has(number) && !this.#setAside.has(number)).length;
    const isGuilty = (number) => role !== "source" && isPoison(number);
    // Only the harness's own module is known to fail on certain records and no others.
    const misjudged = this.isUnruly ? this.#numbers((number) => this.#setAside.has(number) !== isGuilty(number)) : [];
    const duplicated = [...this.#arrivals.values()].reduce((sum, times) => sum + times - 1, 0);
    const counts = { written, arrived: this.#arrivals.size, setAside: this.#setAside.size, lost, duplicated, mangled };
    return { role, ...counts, misjudged, restarts, lastCause };
  }

  #numbers(holds) {
    return Array.from({ length: this.written }, (_, number) => number).filter(holds);
  }

  #count(text, times) {
    const number = Number(text.split(" ")[1]);
    if (text === recordFor(NAME, number)) times.set(number, (times.get(number) ?? 0) + 1);
    else this.mangled++;
  }
}
