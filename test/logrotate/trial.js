// The real agent with one source for each folder, and the audit of what it delivered and reported.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, rmdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { Site } from "../support/agent.js";
import { Folder } from "./folder.js";

const PATIENCE_MS = Number(process.env.LOGROTATE_PATIENCE_MS ?? 60_000);
/** File systems keep times coarsely. After this long, a write gets a later one. */
const CLOCK_TICKS_MS = 50;
const RECORD_END = " <end>";

const firstLineOf = (text) => text.split("\n", 1)[0];
const sample = (texts) => texts.slice(0, 3).map((text) => firstLineOf(text).slice(20, 90));

export class Trial {
  /** The running agent, if any. */
  agent;
  #site;
  #output;
  /** How many of the output's bytes have been counted. */
  #collected = 0;
  #errors = new Set();
  #counts = new Map();
  /** Records that were rotated out of the filter before the first start. */
  #beforeOurTime = new Set();
  /** Records that had not arrived when logrotate put them beyond reach. */
  #gone = new Set();
  /** The folders for which a loss was reported. */
  #reported = new Set();

  constructor(t, set, variants) {
    const idOf = ({ filter, multiLine }) => `${filter}/${multiLine ? "multi" : "single"}`;
    this.set = set;
    this.folders = variants.map((variant) => new Folder(idOf(variant), set, variant));
    this.#site = new Site(t);
    this.#output = join(this.#site.dir, "records");
    const sink = { SinkType: "FileSystem", FilePath: this.#output, TextDecoration: `{_record}${RECORD_END}` };
    this.#site.configure({
      Sources: this.folders.map(({ source }) => source),
      // Without a queue on disk, a sink that cannot write holds the sources back.
      Sinks: [{ Id: "sink", ...sink, BufferInterval: 0.05, QueueType: "memory" }],
      Pipes: this.folders.map(({ id }) => ({ Id: `from ${id}`, SourceRef: id, SinkRef: "sink" })),
    });
    t.after(() => {
      for (const folder of this.folders) folder.remove();
    });
  }

  write(count, options) {
    for (const folder of this.folders) folder.write(count, options);
  }

  async rotate() {
    await Promise.all(this.folders.map((folder) => folder.rotate()));
    if (!this.set.mayLose) return;
    for (const folder of this.folders) {
      const readable = folder.readableLines();
      for (const text of this.#missing(folder)) if (!readable.has(firstLineOf(text))) this.#gone.add(text);
    }
  }

  /** Gives the logs a past, which only a filter that selects rotated files asks for. */
  async rotateBeforeFirstStart() {
    this.write(2);
    await Promise.all(this.folders.map((folder) => folder.rotate()));
    for (const folder of this.folders) {
      const selected = folder.selectedLines();
      for (const { text } of folder.written) if (!selected.has(firstLineOf(text))) this.#beforeOurTime.add(text);
    }
    await delay(CLOCK_TICKS_MS);
  }

  async start() {
    this.agent = this.#site.spawn();
    await this.agent.logged(/ started with /);
  }

  /** Waits for every record that can still be had, and for word of those that cannot. */
  async caughtUp() {
    const awaited = () => {
      this.#noteLosses(this.agent);
      return this.folders.flatMap((folder) =>
        this.#missing(folder).filter((text) => !(this.#gone.has(text) && this.#reported.has(folder))),
      );
    };
    for (let [count, since] = [0, performance.now()]; awaited().length > 0; await delay(50)) {
      if (this.#counts.size > count) [count, since] = [this.#counts.size, performance.now()];
      if (performance.now() > since + PATIENCE_MS)
        assert.fail(`neither came nor was reported: ${sample(awaited())}\n${this.agent.stderr}`);
    }
  }

  /** Puts a folder in the sink's way, and writes until the source has no room for what is left. */
  async fallBehind() {
    const [folder] = this.folders;
    this.#collect();
    rmSync(this.#output);
    this.#collected = 0;
    mkdirSync(this.#output);
    folder.write(2000, { padding: "-".repeat(16_000), logs: ["app.log"] });
    // A ring that has no room for the next batch can be nearly half empty.
    const isFull = ({ ringFill }) => ringFill > 0.4;
    await this.#site.status(({ actors }) => actors.every(isFull), { everyMs: 100 });
  }

  unblock() {
    rmdirSync(this.#output);
  }

  /** Stops, and checks all that has happened so far. */
  async stop() {
    const { actors } = await this.#site.status();
    assert.deepEqual(
      actors.filter(({ restarts }) => restarts > 0),
      [],
    );
    const output = await this.agent.stop();
    this.#noteLosses(output);
    this.#audit(output.stderr);
    this.agent = undefined;
  }

  /** Drains, and checks all that has happened so far. */
  async drain() {
    const { code, ...output } = await this.#site.drain();
    const losses = this.#noteLosses(output);
    this.#audit(output.stderr);
    assert.equal(code, losses > 0 ? 1 : 0, `the drain's exit code, after ${losses} losses\n${output.stderr}`);
  }

  #collect() {
    const stats = statSync(this.#output, { throwIfNoEntry: false });
    if (!stats?.isFile() || stats.size === this.#collected) return;
    const fresh = readFileSync(this.#output).subarray(this.#collected).toString("latin1");
    const records = fresh.split(`${RECORD_END}\n`);
    this.#collected += fresh.length - records.pop().length;
    for (const record of records) this.#counts.set(record, (this.#counts.get(record) ?? 0) + 1);
  }

  /** Nothing else goes wrong here, so an error that names a log is the report of a loss. */
  #noteLosses({ logs }) {
    const errors = logs.filter(({ level }) => level === "error").map(({ msg }) => msg);
    const named = this.folders.filter((folder) => errors.some((message) => folder.isNamedIn(message)));
    for (const folder of named) this.#reported.add(folder);
    for (const message of errors) this.#errors.add(message);
    return named.length;
  }

  #expected(folder) {
    const ours = folder.written.filter(({ log }) => folder.selects(log)).map(({ text }) => text);
    return ours.filter((text) => !this.#beforeOurTime.has(text));
  }

  #missing(folder) {
    this.#collect();
    return this.#expected(folder).filter((text) => !this.#counts.has(text));
  }

  #audit(log) {
    this.#collect();
    const none = (what, texts) => assert.ok(texts.length === 0, `${texts.length} ${what}: ${sample(texts)}\n${log}`);
    const expected = new Set(this.folders.flatMap((folder) => this.#expected(folder)));
    const arrived = [...this.#counts.keys()];
    none(
      "foreign or mangled",
      arrived.filter((text) => !expected.has(text)),
    );
    none(
      "repeated",
      arrived.filter((text) => this.#counts.get(text) > 1),
    );
    for (const folder of this.folders) {
      const missing = this.#missing(folder);
      none(
        "lost, though still on disk",
        missing.filter((text) => !this.#gone.has(text)),
      );
      if (!this.#reported.has(folder)) none("lost in silence", missing);
      else assert.ok(missing.length > 0, `${folder.id} lost nothing, but: ${[...this.#errors].join("\n")}`);
    }
  }
}
