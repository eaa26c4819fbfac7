/**
 * Drives json.kernel.ts. Its memory, of which only the pages in use are resident:
 *
 *   TABLE_AT   the table for the current shape
 *   INPUT_AT   a copy of the batch's data
 *   OUTPUT_AT  finished records; grows
 */

import type { JsonShape } from "../../contracts/parser.js";
import { jsonString } from "../../platform/dotnet/json-text.js";
import { Kernel } from "../../platform/simd/kernel.js";
import type { Batch } from "../../transport/batch/batch.js";
import { copyBytes } from "../../transport/batch/copy.js";
import { MAX_BATCH_BYTES } from "../../transport/batch/layout.js";
import { Output } from "./formatter.js";

type Writer = (start: number, end: number, to: number, table: number, count: number) => number;

interface Exports {
  copy(to: number, from: number, length: number): number;
  writeRow: Writer;
  writeObject: Writer;
}

/** Room for the kernel's overrun, and for a row's Timestamp. */
const SLACK = 64;
const TABLE_AT = 1024;
const INPUT_AT = 128 << 10;
const OUTPUT_AT = INPUT_AT + MAX_BATCH_BYTES + SLACK;

export class JsonKernel {
  readonly #kernel = new Kernel<Exports>("json");
  readonly #exports = this.#kernel.exports;
  /** Records that the kernel declines go here too, so that one buffer holds them all in order. */
  readonly output = new Output((size) => this.#kernel.memory(OUTPUT_AT + size).subarray(OUTPUT_AT));
  readonly #addedKeys: readonly string[];
  #batch!: Batch;
  #loaded = false;
  #shape: JsonShape | undefined;
  /** -1 when the kernel cannot serve the shape. */
  #tableCount = 0;
  #tableBytes = 0;
  /** The latest ending, and where the output holds it. */
  #ending: string | undefined;
  #endingAt = 0;
  #endingBytes = 0;

  /** The kernel declines a record that has one of `addedKeys`. */
  constructor(addedKeys: readonly string[]) {
    this.#addedKeys = addedKeys;
    this.output.begin(SLACK);
  }

  open(batch: Batch): void {
    this.#batch = batch;
    this.#loaded = false;
    this.#ending = undefined;
    this.output.end = 0;
  }

  /** Writes a record without its closing brace. False: it is unusual, and nothing was written. */
  begin(shape: JsonShape, index: number): boolean {
    if (shape !== this.#shape) this.#loadTable(shape);
    if (this.#tableCount < 0) return false;
    if (!this.#loaded) copyBytes(this.#batch.data, this.#kernel.memory(OUTPUT_AT), INPUT_AT);
    this.#loaded = true;
    const { output } = this;
    const start = INPUT_AT + this.#batch.starts[index]!;
    const end = INPUT_AT + this.#batch.ends[index]!;
    output.begin(2 * (end - start) + this.#tableBytes + SLACK);
    const to = OUTPUT_AT + output.start;
    const written =
      shape === "object"
        ? this.#exports.writeObject(start, end, to, TABLE_AT, this.#tableCount)
        : this.#exports.writeRow(start, end, to, TABLE_AT, this.#tableCount);
    if (written !== 0) output.end = written - OUTPUT_AT;
    return written !== 0;
  }

  /** Completes the record. An ending that repeats is copied from where it was last encoded. */
  end(ending: string): Output {
    const { output } = this;
    if (ending === this.#ending) {
      output.reserve(this.#endingBytes + SLACK);
      this.#exports.copy(OUTPUT_AT + output.end, OUTPUT_AT + this.#endingAt, this.#endingBytes);
      output.end += this.#endingBytes;
    } else {
      this.#ending = ending;
      this.#endingAt = output.end;
      this.#endingBytes = output.append(ending).end - this.#endingAt;
    }
    return output;
  }

  #loadTable(shape: JsonShape): void {
    const texts =
      shape === "object" ? this.#addedKeys : ['{"Timestamp":"', ...shape.map((name) => `",${jsonString(name)}:"`)];
    const clashes = shape !== "object" && this.#addedKeys.some((key) => key === "Timestamp" || shape.includes(key));
    this.#shape = shape;
    this.#tableBytes = texts.reduce((sum, text) => sum + 4 + Buffer.byteLength(text), 0);
    this.#tableCount = clashes || TABLE_AT + this.#tableBytes > INPUT_AT ? -1 : texts.length;
    if (this.#tableCount < 0) return;
    const memory = this.#kernel.memory(OUTPUT_AT);
    let at = TABLE_AT;
    for (const text of texts) {
      const length = memory.write(text, at + 4);
      at = memory.writeUInt32LE(length, at) + length;
    }
  }
}
