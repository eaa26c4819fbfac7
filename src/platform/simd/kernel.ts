import { readFileSync } from "node:fs";

const PAGE_BYTES = 65_536;

/** The memory of an instance of the kernel "fields", as a pattern needs it. Growth replaces `bytes` and `words`. */
export interface KernelMemory {
  /** It begins at address 0, and holds at least the texts. */
  readonly bytes: Buffer;
  readonly words: Int32Array;
  readonly routines: {
    /** 1 for a match and 0 for none; -1 for no answer; else, negated, a unit whose kind it needs to know. */
    match(program: number, start: number, end: number, mostSteps: number): number;
  };
  /** The address of `size` zeros that are the caller's for good. It is a multiple of 16. */
  keep(size: number): number;
}

/** An instance of a WebAssembly module, compiled by the build from the AssemblyScript file `<name>.kernel.ts`. */
export class Kernel<Exports> {
  readonly exports: Exports;
  readonly #memory: WebAssembly.Memory;
  #bytes: Buffer;

  constructor(name: string) {
    const code = readFileSync(new URL(import.meta.resolve(`#dist/wasm/${name}.wasm`)));
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(code));
    this.exports = exports as Exports;
    this.#memory = exports.memory as WebAssembly.Memory;
    this.#bytes = Buffer.from(this.#memory.buffer);
  }

  /** The module's memory, grown to at least `bytes`. Growing keeps the content but detaches every earlier view. */
  memory(bytes: number): Buffer {
    if (bytes > this.#bytes.length) {
      this.#memory.grow(Math.ceil((bytes - this.#bytes.length) / PAGE_BYTES));
      this.#bytes = Buffer.from(this.#memory.buffer);
    }
    return this.#bytes;
  }
}
