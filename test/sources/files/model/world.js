// Plays a plan: writers on real files, and a source that is running, behind or stopped.
import assert from "node:assert/strict";
import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, utimesSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { seededRandom } from "#src/base/random.js";
import { tempDir } from "../../../support/temp.js";
import { Logs } from "../harness.js";
import { Oracle, Violation } from "./oracle.js";
import { SCHEMES } from "./schemes.js";
import { traceOf } from "./trace.js";
import { Writer } from "./writer.js";

const PATIENCE_MS = Number(process.env.MODEL_PATIENCE_MS ?? 20_000);
const NAP_MS = 10;
/** File systems keep times coarsely, and no tool rotates a log twice within one tick. */
const BETWEEN_ROTATIONS_MS = 20;

/** The clock that gives files their times of modification. */
class FileClock {
  offsetMs = 0;

  stamp(path) {
    const time = new Date(Date.now() + this.offsetMs);
    if (this.offsetMs !== 0) utimesSync(path, time, time);
  }
}

class World {
  #clock = new FileClock();
  /** Deep enough that a search around its folders meets no other world. */
  #root = join(tempDir(), "a", "host");
  #elsewhere = join(this.#root, "srv", "data");
  #isRunning = false;
  /** While the source is behind: lets it go on. */
  #release;
  #deniedFolders = new Set();
  /** Generations that the source has seen rotated, and has read to their ends. */
  #finished = new Set();

  constructor({ seed, setup }) {
    this.setup = setup;
    const dir = join(this.#root, "var", "web");
    this.logs = new Logs(undefined, {
      Directory: dir,
      FileNameFilter: setup.filter,
      SkipLines: setup.headerLines,
      IntervalMs: setup.intervalMs,
      ...(setup.multiLine && { RecordParser: "Regex", Pattern: "^\\S" }),
    });
    this.logs.dir = dir;
    const shared = { setup, clock: this.#clock, random: seededRandom(seed) };
    this.writers = [...setup.ours, ...setup.neighbours].map(
      (name, index) => new Writer({ name, ...this.#placeOf(name, index), ...shared }),
    );
    this.oracle = new Oracle(this.logs, this.writers, setup);
  }

  async begin() {
    for (const writer of this.writers) {
      for (let count = 0; count < this.setup.earlierGenerations; count++) {
        Array.from(writer.rotate({ recordsBefore: 2, lateRecords: 0 }));
      }
      writer.age();
      for (const each of writer.kept) if (!this.#isSelected(each.path)) this.oracle.beforeOurTime.add(each);
      writer.write(1);
    }
    await delay(BETWEEN_ROTATIONS_MS);
    await this.run();
    await this.catchUp();
  }

  async end() {
    await this.catchUp();
    await this.stop();
    for (const writer of this.writers) writer.finishArchive();
    await this.drain();
    this.oracle.conclude();
  }

  async close() {
    await this.stop();
    this.#allowAll();
    for (const writer of this.writers) writer.close();
  }

  // The steps of a plan.

  write({ log, records, bytesHeldBack }) {
    this.#writer(log).write(records, bytesHeldBack);
  }

  pause({ ms }) {
    return delay(ms);
  }

  async rotate({ log, pauseMs, ...how }) {
    await delay(BETWEEN_ROTATIONS_MS);
    const writers = log === "all" ? this.writers : [this.#writer(log)];
    this.#noteDoubts(writers);
    let rotations = writers.map((writer) => writer.rotate(how));
    while (rotations.length > 0) {
      rotations = rotations.filter((rotation) => !rotation.next().done);
      if (pauseMs) await delay(pauseMs);
    }
  }

  async run() {
    this.#goOn();
    if (!this.#isRunning) await this.logs.start();
    this.#isRunning = true;
  }

  async stop() {
    const stopped = this.logs.stop();
    this.#goOn();
    await stopped;
    this.#isRunning = false;
  }

  /** Holds the source in the middle of a publication, as a slow sink does. */
  async fallBehind({ log }) {
    if (this.#release) return;
    this.#allowAll();
    await this.run();
    this.logs.block().then((release) => {
      this.#release = release;
    });
    this.#writer(log).write(2);
    await this.#waitOut(() => !this.#release && `two new records of ${log}`);
  }

  /** Reads what can be read now, which need not be everything. */
  async drain() {
    await this.stop();
    for (const writer of this.writers) writer.flush();
    await this.logs.drain();
  }

  async catchUp() {
    this.#allowAll();
    this.#goOn();
    for (const writer of this.writers) writer.flush();
    if (this.#isRunning) await this.#waitOut(() => this.oracle.awaited());
    else await this.logs.drain();
    if (this.oracle.awaited()) throw new Violation("lost", `after a drain, ${this.oracle.awaited()}`);
    for (const { kept, live } of this.oracle.ours) {
      if (this.#isRunning && this.oracle.countOf(live) === 0) continue;
      for (const each of kept) if (this.oracle.countOf(each) === each.lines.length) this.#finished.add(each);
    }
  }

  /** Retention, of what the source has no more use for. */
  deleteOld({ log }) {
    const writer = this.#writer(log);
    const isSpent = (each) =>
      this.#finished.has(each) || this.oracle.beforeOurTime.has(each) || !this.oracle.ours.includes(writer);
    while (writer.kept.length > 1 && isSpent(writer.kept[0])) writer.deleteOldest();
  }

  /** Deletes a live file under the eyes of a source that has read all of it. */
  async deleteRead({ log }) {
    await this.run();
    this.#writer(log).write(1);
    await this.catchUp();
    this.#writer(log).discard();
    await this.catchUp();
  }

  /** Takes a live file out of reach of a stopped source that has read only part of it. */
  async loseUnread({ log, by }) {
    const writer = this.#writer(log);
    writer.write(1);
    await this.catchUp();
    await this.stop();
    writer.write(2);
    writer.live.excuse = `they went by ${by}`;
    this.oracle.inDoubt.add(writer);
    writer.discard(
      by === "deleting" ? undefined : join(this.#root, "mnt", "far", "away", `${log}.${writer.live.serial}`),
    );
  }

  stepClock({ ms }) {
    this.#clock.offsetMs += ms;
  }

  /** Lasts until the source is next expected to catch up. The writer has its file open, and needs no listing. */
  async deny({ log, what }) {
    const writer = this.#writer(log);
    if (what === "rotated") await this.rotate({ log, recordsBefore: 2, lateRecords: 0 });
    const { path } = (what !== "live" && writer.kept.at(-1)) || writer.live;
    const denied = what === "folder" ? dirname(path) : path;
    if (what === "folder") this.#deniedFolders.add(denied);
    chmodSync(denied, what === "folder" ? 0o300 : 0o200);
    assert.throws(() => (what === "folder" ? readdirSync : readFileSync)(denied), { code: "EACCES" });
  }

  #allowAll() {
    for (const folder of this.#deniedFolders) chmodSync(folder, 0o700);
    this.#deniedFolders.clear();
    for (const { kept, live } of this.writers) {
      for (const { path } of [...kept, live]) if (!(statSync(path).mode & 0o400)) chmodSync(path, 0o600);
    }
  }

  /** Where names are no evidence, a generation of which nothing has been read cannot be told from a stranger's file. */
  #noteDoubts(rotating) {
    const { scheme, neighbours, filter, compress, link } = this.setup;
    const { vague, anonymous } = SCHEMES[scheme];
    if (!anonymous && !(vague && neighbours.length > 0)) return;
    if (filter === "*" && !compress && !link) return;
    for (const writer of this.oracle.ours) {
      const isUnseen = rotating.includes(writer) && this.oracle.countOf(writer.live) === 0;
      if (isUnseen) writer.live.excuse = "nothing had been read when they got a name that is no evidence";
      if (isUnseen || rotating.some((other) => other !== writer)) this.oracle.inDoubt.add(writer);
    }
  }

  /** Waits for as long as `awaited` names something. It counts its naps, as a loaded machine may stall for long. */
  async #waitOut(awaited) {
    for (let waited = 0; awaited() && waited < PATIENCE_MS; waited += NAP_MS) await delay(NAP_MS);
    const missing = awaited();
    if (!missing) return;
    // If the source has crashed, this says why.
    await this.stop();
    throw new Violation("lost", missing);
  }

  #goOn() {
    this.logs.beforePublish = undefined;
    this.#release?.();
    this.#release = undefined;
  }

  #writer(name) {
    // A shrunken plan may have lost its neighbours.
    return this.writers.find((writer) => writer.name === name) ?? this.writers[0];
  }

  #placeOf(name, index) {
    const { link } = this.setup;
    const path = this.logs.path(name);
    mkdirSync(dirname(path), { recursive: true });
    if (!link) return { file: path, hops: [] };
    if (link === "shared folder") return { file: join(this.#elsewhere, name), hops: [path] };
    const pod = join(this.#elsewhere, "pods", `pod${index}`, "0.log");
    if (link === "own folder") return { file: pod, hops: [path] };
    mkdirSync(dirname(pod), { recursive: true });
    return { file: join(this.#elsewhere, "containers", `c${index}`, `c${index}-json.log`), hops: [path, pod] };
  }

  #isSelected(path) {
    const pattern = new RegExp(`^(${this.setup.filter.replaceAll(".", "\\.").replaceAll("*", ".*")})$`);
    return dirname(path) === this.logs.dir && !path.endsWith(".gz") && pattern.test(basename(path));
  }
}

/** Resolves with what went wrong, and the plan as far as it got; or with nothing. */
export async function play(plan) {
  const world = new World(plan);
  const steps = [];
  try {
    await world.begin();
    for (const step of plan.steps) {
      steps.push(step);
      world.logs.checkpoints.push(`${Date.now() % 1e5} ${Object.values(step).join(" ")}`);
      await world[step.do](step);
      world.oracle.awaited();
    }
    world.logs.checkpoints.push("end");
    await world.end();
    return undefined;
  } catch (error) {
    const { losses, checkpoints } = world.logs;
    return { error, plan: { ...plan, steps }, losses, trace: traceOf(checkpoints, world.writers) };
  } finally {
    // A crash of the source has already been caught above.
    await world.close().catch(() => {});
  }
}
