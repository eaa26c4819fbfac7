import type { KernelMemory } from "../simd/kernel.js";
import { ByteProgram } from "./regex/byte-program.js";
import type { DotnetMatch, DotnetRegex } from "./regex.js";

/**
 * A pattern on valid UTF-8 in a kernel's memory. No string is made unless the kernel's matcher cannot answer, and then
 * a `PatternTimeout` may be thrown. Create it between records: it takes memory for good.
 */
export class ByteRegex {
  readonly names: readonly string[];
  /** The span of the group that `locate` was last asked for. */
  start = 0;
  end = 0;
  readonly #regex: DotnetRegex;
  readonly #memory: KernelMemory;
  readonly #program: ByteProgram | undefined;
  /** Of the last match: where its text starts, and where each named group starts and ends, or 0 if it took no part. */
  #textAt = 0;
  readonly #spans: Int32Array;
  /** Set if it was made on a string. */
  #match: DotnetMatch | undefined;

  /** For `match`, the pattern must be compiled with `offsets`. */
  constructor(regex: DotnetRegex, memory: KernelMemory) {
    this.names = regex.names;
    this.#regex = regex;
    this.#memory = memory;
    this.#program = ByteProgram.of(regex.program(), memory);
    this.#spans = new Int32Array(2 * regex.names.length);
  }

  test(start: number, end: number): boolean {
    const found = this.#program?.search(start, end);
    if (found !== undefined) return found;
    const text = this.#memory.bytes.toString(undefined, start, end);
    return (text.length === end - start ? this.#regex.ascii : this.#regex).test(text);
  }

  match(start: number, end: number): boolean {
    this.#textAt = start;
    this.#match = undefined;
    const found = this.#program?.search(start, end);
    if (found) this.#readRegisters();
    return found ?? this.#matchText(this.#memory.bytes.toString(undefined, start, end), end - start);
  }

  /** Sets `start` and `end` to a group of the last match, by its place in `names`. False: it holds half a character. */
  locate(place: number): boolean {
    this.start = this.#spans[2 * place] || this.#textAt;
    this.end = this.#spans[2 * place + 1] || this.#textAt;
    return this.start > 0 && this.end > 0;
  }

  tookPart(place: number): boolean {
    return this.#spans[2 * place] !== 0;
  }

  /** Empty for a group that took no part. */
  group(place: number): string {
    if (this.#match) return this.#match.group(this.names[place]!) ?? "";
    return this.#memory.bytes.toString(undefined, this.#spans[2 * place], this.#spans[2 * place + 1]);
  }

  #readRegisters(): void {
    const { words } = this.#memory;
    const { namedSlots } = this.#regex;
    const { registers } = this.#program!;
    for (let place = 0; place < namedSlots.length; place++) {
      const slots = namedSlots[place]!;
      let at = 0;
      while (at < slots.length && words[registers + 2 * slots[at]!] === 0) at++;
      this.#spans[2 * place] = at < slots.length ? words[registers + 2 * slots[at]!]! : 0;
      this.#spans[2 * place + 1] = at < slots.length ? words[registers + 2 * slots[at]! + 1]! : 0;
    }
  }

  #matchText(text: string, bytes: number): boolean {
    const isAscii = text.length === bytes;
    this.#match = (isAscii ? this.#regex.ascii : this.#regex).match(text);
    if (!this.#match) return false;
    const addressOf = (offset: number) => {
      if (isAscii) return this.#textAt + offset;
      return text.charCodeAt(offset) >> 10 === 0x37 ? -1 : this.#textAt + Buffer.byteLength(text.slice(0, offset));
    };
    for (let place = 0; place < this.names.length; place++) {
      const span = this.#match.span(place);
      this.#spans[2 * place] = span ? addressOf(span[0]) : 0;
      this.#spans[2 * place + 1] = span ? addressOf(span[1]) : 0;
    }
    return true;
  }
}
