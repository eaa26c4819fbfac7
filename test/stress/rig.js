import { setTimeout as sleep } from "node:timers/promises";
import { seededRandom } from "#src/base/random.js";
import { Site } from "../support/agent.js";
import { CounterCheck } from "./counters.js";
import { Destination } from "./destination.js";
import { Duties } from "./duties.js";
import { HealthCheck } from "./health.js";
import { Journal } from "./journal.js";
import { Layout } from "./layout.js";
import { Guest } from "./modules/guest.js";
import { Operator } from "./operator.js";
import { Reading } from "./reading.js";
import { Service } from "./service.js";
import { Writer } from "./writer.js";

const STREAMS = { one: "KinesisStream", two: "KinesisFirehose", three: "KinesisStream" };

/** Logs, destinations, the agent between them, and the checks on it. */
export class Rig {
  site = new Site();
  journal = new Journal();
  reading = new Reading((writer, number, whole) => whole && this.duties.keep(writer, number));
  duties = new Duties(this.reading);
  operator = new Operator(this);
  health = new HealthCheck(this);
  counters = new CounterCheck();
  /** What was wrong with the agent's health or counters: the first case of each kind, and how many there were. */
  findings = new Map();
  /** Milliseconds from each actor's death until its successor ran. */
  actorRecoveries = [];
  actorFaults = { source: 0, pipe: 0, sink: 0 };
  /** The last status, and when it was asked for. */
  latest = { askedAt: 0 };
  /** While above 0, nothing ends the process. */
  spared = 0;
  /** While true, no fault begins. */
  calm = false;
  /** While true, nothing is written. */
  quiet = false;
  diskFullAt = -Infinity;

  /** `goesOn` says whether the time of faults lasts. */
  constructor({ seed, faults, chaos, chaosOnly, edits, module }, goesOn) {
    Object.assign(this, { faults, chaos, goesOn });
    /** For the choices whose number depends on timing, so that they do not shift a schedule. */
    this.noise = seededRandom(seed);
    const size = edits > 0 ? 3 : 2;
    this.writers = ["a", "b", "c"].slice(0, size).map((name) => new Writer(this.site.logDir, name));
    this.destinations = Object.entries(STREAMS)
      .slice(0, size)
      .map(([name, type]) => new Destination(name, type, this.writers, this.duties));
    // On a busy machine a short timeout repeats requests by itself, so only the faults that need one get it.
    const needsTimeouts = faults.includes("stall") || faults.includes("slow-line");
    this.layout = new Layout(this.writers, this.destinations, needsTimeouts ? undefined : 60_000);
    this.guest = module && new Guest(this, module);
    const only = chaosOnly ? ["--chaos-only", chaosOnly] : [];
    this.service = new Service(this.site, this.journal, {
      flagsFor: (start) => (chaos && !this.calm ? ["--chaos", chaos, "--chaos-seed", `${seed + start}`, ...only] : []),
      onEnd: () => this.reading.forget(),
    });
  }

  async start() {
    await Promise.all(this.destinations.map((destination) => destination.start()));
    const version = this.operator.version();
    // As on a host where the agent is installed. A log that leaves the filter before the first ever look is not its job.
    const { code, stderr } = await this.site.configure(version.text).drain();
    if (code !== 0) throw new Error(`the agent does not run:\n${stderr}`);
    await this.guest?.start();
    for (const source of this.layout.sources) source.hasPosition = true;
    this.duties.change(this.layout);
    this.duties.confirm();
    this.duties.start(() => true);
    await this.service.save(version);
  }

  /** Sleeps, but no longer than the time of faults lasts. */
  async wait(ms) {
    for (const until = performance.now() + ms; this.goesOn() && performance.now() < until; ) await sleep(50);
  }

  async spare(ms) {
    this.spared++;
    await this.wait(ms);
    this.spared--;
  }

  /** Call it in a calm. Only a new process can be without `--chaos`. */
  async endChaos() {
    if (this.chaos) await this.service.restart("clean restart");
  }

  /** Asks for the agent's status, and checks it. */
  async observe() {
    const { running } = this.service;
    const askedAt = performance.now();
    const whole = await this.service.status();
    if (!whole) return;
    const status = this.guest?.takeOut(whole) ?? whole;
    this.#countRestarts(status);
    if (this.diskFullAt < askedAt) {
      const sources = status.actors.map((actor) => [this.#componentOf(actor, "source", running), actor]);
      const known = sources.filter(([source]) => source);
      this.reading.observe(known, askedAt, !running.mistake);
      if (!this.service.running.mistake) this.duties.start((source) => source.hasPosition);
    }
    for (const text of [this.health.check(status, askedAt), ...this.counters.check(status, askedAt)]) {
      if (text) this.find(text);
    }
    this.latest = { askedAt, status };
  }

  /** Findings that are the same up to the colon are of one kind. */
  find(text) {
    const kind = text.split(":")[0].replace(/\d+/g, "");
    const finding = this.findings.get(kind) ?? { text: `at ${this.journal.clock()}, ${text}`, times: 0 };
    if (finding.last !== text) this.journal.note("FINDING", text);
    this.findings.set(kind, { ...finding, last: text, times: finding.times + 1 });
  }

  async close() {
    await this.service.stop();
    await this.guest?.server?.close();
    await Promise.all(this.destinations.map(({ aws }) => aws?.close()));
  }

  /** Undefined while a reload leaves it in doubt whose `Id` this is. */
  #componentOf(actor, kind, running = this.service.running) {
    if (actor.kind !== kind) return undefined;
    const meant = new Set([running, this.service.saved].map((version) => version[`${kind}s`].get(actor.id)));
    meant.delete(undefined);
    return meant.size === 1 ? [...meant][0] : undefined;
  }

  /** It counts too few rather than too many: not what happens just before a kill, or as `Id`s change. */
  #countRestarts({ pid, actors }) {
    const earlier = this.latest.status?.pid === pid ? this.latest.status.actors : undefined;
    const pairs = actors.map((actor) => [
      actor,
      earlier ? (earlier.find(({ id, kind }) => id === actor.id && kind === actor.kind) ?? actor) : { restarts: 0 },
    ]);
    if (pairs.some(([actor, before]) => actor.restarts < before.restarts)) return;
    for (const [actor, before] of pairs) {
      const { id, kind, restarts, lastDownMs, lastCause } = actor;
      for (let count = before.restarts; count < restarts; count++) {
        this.actorFaults[kind]++;
        this.journal.note(`${kind} fault`, `${id}: ${lastCause}`, this.#componentOf(actor, "sink")?.destination);
      }
      if (lastDownMs !== undefined && lastDownMs !== before.lastDownMs) this.actorRecoveries.push(lastDownMs);
    }
  }
}
