// Random writes, rotations and restarts. The model is the list of lines written: each must arrive once, in file order.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { seededRandom } from "#src/base/random.js";
import { asLines, Logs, numbered } from "./harness.js";

const SEEDS = Number(process.env.MODEL_SEEDS ?? 12);
const STEPS = 80;
const BANNER = numbered("# a banner that every file starts with", 40);

/** A program that logs to one name. */
class Writer {
  written = [];
  #generations = 0;
  #unwritten = Buffer.alloc(0);

  constructor(logs, name, random, hasBanner) {
    Object.assign(this, { logs, name, random, hasBanner });
    this.encoding = random.pick(["utf8", "utf16le"]);
    this.lineEnd = random.pick(["\n", "\r\n"]);
    this.#begin();
  }

  /** Writes some lines, and may stop anywhere in the last one. */
  write() {
    const count = this.random.pick([1, 2, 5, 3000]);
    const lines = numbered(`${this.name} é😀`, count, this.written.length);
    this.written.push(...lines);
    const bytes = Buffer.concat([this.#unwritten, Buffer.from(lines.join(this.lineEnd) + this.lineEnd, this.encoding)]);
    const end = bytes.length - this.random.pick([0, this.random.below(12)]);
    this.logs.append(this.name, bytes.subarray(0, end));
    this.#unwritten = bytes.subarray(end);
  }

  flush() {
    this.logs.append(this.name, this.#unwritten);
    this.#unwritten = Buffer.alloc(0);
  }

  rotate(move) {
    this.flush();
    for (let n = this.#generations++; n > 0; n--) {
      if (existsSync(this.logs.path(`${this.name}.${n}`)))
        this.logs.rename(`${this.name}.${n}`, `${this.name}.${n + 1}`);
    }
    move(this.name, `${this.name}.1`);
    this.#begin();
  }

  #begin() {
    this.logs.append(this.name, Buffer.from(`\ufeff${this.hasBanner ? asLines(BANNER) : ""}`, this.encoding));
    this.write();
  }
}

for (let seed = 1; seed <= SEEDS; seed++) {
  test(`every line arrives once and in order, seed ${seed}`, async (t) => {
    const random = seededRandom(seed);
    const hasBanner = seed % 4 < 2;
    const logs = new Logs(t, {
      FileNameFilter: seed % 2 ? "*.log" : "*.log*",
      SkipLines: hasBanner ? BANNER.length : 0,
    });
    const writers = ["a.log", "b.log"].map((name) => new Writer(logs, name, random, hasBanner));
    const total = () => writers.reduce((sum, { written }) => sum + written.length, 0);
    let isRunning = true;
    await logs.start();
    const caughtUp = async () => {
      for (const writer of writers) writer.flush();
      await (isRunning ? logs.until(() => logs.records.length >= total()) : logs.drain());
    };
    // A file of which no line has been read has no content to be known by.
    await caughtUp();

    const steps = [
      ...Array(5).fill((writer) => writer.write()),
      ...Array(3).fill(() => delay(random.below(30))),
      (writer) => writer.rotate(logs.rename),
      async (writer) => {
        await caughtUp();
        writer.write();
        writer.rotate((from, to) => logs.copyTruncate(from, to));
      },
      async (writer) => {
        await caughtUp();
        writer.rotate(logs.remove);
      },
      async () => {
        await (isRunning ? logs.stop() : logs.start());
        isRunning = !isRunning;
      },
    ];
    for (let step = 0; step < STEPS; step++) await random.pick(steps)(random.pick(writers));
    await caughtUp();
    await logs.stop();
    await logs.drain();

    const written = writers.flatMap((writer) => writer.written);
    const arrived = new Set(logs.texts);
    assert.deepEqual(written.filter((line) => !arrived.has(line)).slice(0, 5), [], "lost");
    assert.equal(logs.records.length, written.length, "repeated");
    const last = new Map();
    for (const record of logs.records) {
      assert.equal(record.line, (last.get(record.stream) ?? logs.options.SkipLines) + 1);
      last.set(record.stream, record.line);
    }
  });
}
