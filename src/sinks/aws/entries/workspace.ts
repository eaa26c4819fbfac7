import { randomInt } from "node:crypto";
import { Kernel } from "../../../platform/simd/kernel.js";
import { copyBytes } from "../../../transport/batch/copy.js";

interface Exports {
  heapBase(): number;
  seed(value: number): void;
  terminate(spans: number, count: number, to: number): number;
  frame(spans: number, keys: number, count: number, to: number, newlines: 0 | 1): number;
  occurrences(from: number, end: number, word: bigint, unless: bigint): number;
}

/** The kernel's loops overrun by up to 16 bytes, and its search by 34. */
const SLACK = 48;

/** Start and end offsets into the workspace, in pairs. */
export interface Spans {
  at: number;
  count: number;
}

/** The kernel and its memory, handed out piece by piece and taken back all at once. A view lasts until `reserve`. */
export class Workspace {
  readonly #kernel = new Kernel<Exports>("entries");
  readonly exports = this.#kernel.exports;
  memory = this.#kernel.memory(0);
  #free = 0;

  constructor() {
    this.exports.seed(randomInt(2 ** 32));
  }

  clear(): void {
    this.#free = this.exports.heapBase();
  }

  /** Returns the offset of `bytes` unused bytes. */
  reserve(bytes: number): number {
    const at = Math.ceil(this.#free / 16) * 16;
    this.#free = at + bytes + SLACK;
    this.memory = this.#kernel.memory(this.#free);
    return at;
  }

  /** Copies `bytes` in, and returns their offset. */
  put(bytes: Uint8Array): number {
    const at = this.reserve(bytes.length);
    copyBytes(bytes, this.memory, at);
    return at;
  }

  newSpans(count: number): Spans {
    return { at: this.reserve(count * 8), count };
  }

  view({ at, count }: Spans): Uint32Array {
    return new Uint32Array(this.memory.buffer, at, count * 2);
  }
}
