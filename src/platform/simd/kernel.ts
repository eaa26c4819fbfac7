import { readFileSync } from "node:fs";

const PAGE_BYTES = 65_536;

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
