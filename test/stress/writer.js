import { appendFileSync, copyFileSync, mkdirSync, renameSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { recordFor } from "./records.js";

/** An application that logs numbered records and rotates its file. Rotated files do not match `*.log`. */
export class Writer {
  written = 0;
  #rotations = 0;
  /** The rotated files that still exist, each with the number after its last record. */
  #generations = [];
  /** The same number, and the time, for each write. */
  #writes = [];

  constructor(root, name) {
    this.name = name;
    this.dir = join(root, name);
    this.file = join(this.dir, "app.log");
    mkdirSync(this.dir);
    appendFileSync(this.file, "");
  }

  write(count) {
    let text = "";
    for (let left = count; left > 0; left--) text += `${recordFor(this.name, this.written++)}\n`;
    appendFileSync(this.file, text);
    this.#writes.push({ end: this.written, at: performance.now() });
  }

  /** How many records there were at that time. */
  writtenBy(time) {
    return this.#writes.findLast(({ at }) => at <= time)?.end ?? 0;
  }

  timeOf(number) {
    return this.#writes.find(({ end }) => end > number).at;
  }

  rotate(byCopying) {
    const rotated = `${this.file}.${++this.#rotations}`;
    if (byCopying) {
      copyFileSync(this.file, rotated);
      truncateSync(this.file);
    } else {
      renameSync(this.file, rotated);
      appendFileSync(this.file, "");
    }
    this.#generations.push({ file: rotated, end: this.written });
  }

  /** Deletes the rotated files that hold only records before `number`, and returns them. */
  deleteBefore(number) {
    const old = this.#generations.splice(0, this.#generations.findLastIndex(({ end }) => end <= number) + 1);
    for (const { file } of old) rmSync(file);
    return old;
  }
}
