import { readdirSync, readFileSync } from "node:fs";
import { Site } from "../support/agent.js";
import { startAws } from "../support/aws/endpoint.js";
import { Audit } from "./audit.js";
import { Writer } from "./writer.js";

export const REQUEST_RECORDS = 500;
export const REQUESTS_IN_FLIGHT = 4;

/** Two sources, each piped to two sinks, and the agent between them. */
export class Rig {
  written = {};
  site = new Site();
  /** Exits of the agent that nobody asked for. */
  deaths = [];
  /** Milliseconds from each SIGKILL until every actor ran again. */
  processRecoveries = [];
  /** Milliseconds from each actor's death until its successor ran. */
  actorRecoveries = [];
  actorFaults = { source: 0, pipe: 0, sink: 0 };
  #seen = new Map();
  #starts = 0;

  /** `flagsFor` gives the flags of the agent's nth start. */
  constructor(flagsFor) {
    this.flagsFor = flagsFor;
    this.writers = ["a", "b"].map((source) => new Writer(this.site.logDir, source, this.written));
  }

  async start() {
    this.sinks = await Promise.all(["KinesisStream", "KinesisFirehose"].map((type) => this.#startSink(type)));
    const sending = { BufferSize: REQUEST_RECORDS, MaxInFlight: REQUESTS_IN_FLIGHT, RequestTimeout: 3 };
    this.site.configure({
      Sources: this.writers.map(({ source, dir }) => this.site.source({ Id: source, Directory: dir })),
      Sinks: this.sinks.map(({ type, aws }) => ({
        Id: type,
        SinkType: type,
        StreamName: "stress",
        ServiceURL: aws.url,
        ...sending,
      })),
      Pipes: this.writers.flatMap(({ source }) =>
        this.sinks.map(({ type }, index) => ({
          Id: `${source}-${type}`,
          SourceRef: source,
          SinkRef: type,
          ...(index === 1 && { Type: "RegexFilterPipe", FilterPattern: "^[ab] \\d+" }),
        })),
      ),
    });
    // As on a host where the agent is installed. A log that leaves the filter before the first ever look is not its job.
    const { code, stderr } = await this.site.drain();
    if (code !== 0) throw new Error(`the agent does not run:\n${stderr}`);
    await this.#startAgent();
  }

  async killAndRestart() {
    await this.observe();
    const killedAt = performance.now();
    const { agent } = this;
    this.agent = undefined;
    await agent.kill();
    await this.#startAgent();
    const ready = ({ state, restarts }) => state === "running" || restarts > 0;
    await this.site.status(({ actors }) => actors.every(ready));
    this.processRecoveries.push(performance.now() - killedAt);
  }

  /** Counts the restarts that the agent reports. Restarts the agent if it has died, as a service manager would. */
  async observe() {
    const { agent } = this;
    if (!agent) return;
    if (agent.child.exitCode !== null || agent.child.signalCode !== null) {
      this.agent = undefined;
      this.deaths.push((await agent.exited).stderr.slice(-2000));
      await this.#startAgent();
      return;
    }
    // The agent may be killed in mid-call.
    const status = await this.site.status().catch(() => undefined);
    for (const { id, kind, restarts, lastDownMs } of status?.actors ?? []) {
      const seen = this.#seen.get(`${status.pid} ${id}`) ?? { restarts: 0, timed: 0 };
      this.#seen.set(`${status.pid} ${id}`, seen);
      this.actorFaults[kind] += Math.max(0, restarts - seen.restarts);
      seen.restarts = Math.max(restarts, seen.restarts);
      if (lastDownMs === undefined || seen.timed >= restarts) continue;
      seen.timed = restarts;
      this.actorRecoveries.push(lastDownMs);
    }
  }

  /** Linux only. */
  resources() {
    try {
      const proc = `/proc/${this.agent.child.pid}`;
      const field = (name) => Number(new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync(`${proc}/status`, "utf8"))[1]);
      return {
        residentMiB: field("VmRSS") / 1024,
        threads: field("Threads"),
        handles: readdirSync(`${proc}/fd`).length,
      };
    } catch {
      return undefined;
    }
  }

  async close() {
    await this.agent?.stop();
    await Promise.all(this.sinks.map(({ aws }) => aws.close()));
  }

  async #startSink(type) {
    const audit = new Audit(this.written);
    const onRecords = (records) => {
      for (const { data } of records) audit.receive(data.toString());
    };
    return { type, audit, aws: await startAws({ onRecords }) };
  }

  async #startAgent() {
    this.agent = await this.site.start(this.flagsFor(this.#starts++));
  }
}
