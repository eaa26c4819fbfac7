// Random histories in which a source starts again from bookmarks that lag, as after a kill. No file is ever deleted, so
// every line must arrive, and no loss may be reported. `MODEL_SEEDS` and `MODEL_SEED` work as for the model.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { seededRandom } from "#src/base/random.js";
import { asLines, Logs, numbered } from "./harness.js";
import { traceOf } from "./model/trace.js";

const { MODEL_SEEDS = 40, MODEL_SEED } = process.env;
const SEEDS = MODEL_SEED?.split(",").map(Number) ?? Array.from({ length: Number(MODEL_SEEDS) }, (_, n) => n + 1);
const STEPS = 30;
const AT_ONCE = 10;

class History {
  logs = new Logs(undefined, { IntervalMs: 50 });
  written = [];
  #random;
  #rotations = 0;
  /** The bookmarks that this run began with, and the first of its checkpoints and records. */
  #began;

  constructor(seed) {
    this.#random = seededRandom(seed);
  }

  async play() {
    const { logs } = this;
    logs.write("app.log", "");
    await logs.drain();
    await this.#start();
    for (let count = 0; count < STEPS; count++) {
      const step = this.#random.pick(["write", "write", "write", "pause", "pause", "rename", "copy", "kill", "run"]);
      logs.checkpoints.push(step);
      await this[step]();
    }
    await logs.stop();
    await logs.drain();
  }

  write() {
    const lines = numbered("line", 1 + this.#random.below(3), this.written.length);
    this.written.push(...lines);
    this.logs.append("app.log", asLines(lines));
  }

  pause() {
    return delay(this.#random.below(80));
  }

  async rename() {
    await delay(20);
    this.logs.rename("app.log", `app.log.${++this.#rotations}`);
    this.logs.write("app.log", "");
  }

  async copy() {
    await delay(20);
    this.logs.copyTruncate("app.log", `app.log.${++this.#rotations}`);
  }

  /** Keeps only the run's first checkpoints. A sink may have got further. */
  async kill() {
    const { logs } = this;
    if (!this.#began) return;
    await logs.stop();
    const checkpoints = logs.checkpoints.slice(this.#began.checkpoint).filter((each) => typeof each !== "string");
    const saved = this.#random.below(checkpoints.length + 1);
    const entriesOf = (some) => some.flatMap((each) => Object.entries(each));
    const kept = new Map([...this.#began.bookmarks, ...entriesOf(checkpoints.slice(0, saved))]);
    logs.bookmarks = new Map([...kept].filter(([, value]) => value !== null));
    logs.ahead = new Map(entriesOf(checkpoints.slice(saved, saved + this.#random.below(checkpoints.length + 1))));
    logs.checkpoints.push("saved", Object.fromEntries(logs.bookmarks), "ahead", Object.fromEntries(logs.ahead));
    this.#began = undefined;
  }

  async run() {
    if (!this.#began) await this.#start();
  }

  async #start() {
    const { logs } = this;
    this.#began = { bookmarks: new Map(logs.bookmarks), checkpoint: logs.checkpoints.length };
    await logs.start();
    logs.ahead = new Map();
  }
}

test("a source that starts again from bookmarks that lag sends every line, and reports no loss", async () => {
  const failures = [];
  const seeds = SEEDS.values();
  const work = async () => {
    for (const seed of seeds) {
      const history = new History(seed);
      await history.play();
      const { losses, texts, checkpoints } = history.logs;
      const faults = [...losses, ...history.written.filter((line) => !texts.includes(line)).map((l) => `lost ${l}`)];
      if (faults.length > 0) failures.push(`MODEL_SEED=${seed} ${faults.join("; ")}`, ...traceOf(checkpoints, []));
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  if (failures.length > 0) assert.fail(failures.join("\n"));
});
