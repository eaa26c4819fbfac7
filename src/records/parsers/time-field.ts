import type { Workspace } from "../../platform/simd/workspace.js";

/** What `TimestampField` names: one field, or a template of several. A parser gives it their spans. */
export class TimeField {
  readonly names: readonly string[];
  /** The span of the whole text, after `join`. */
  start = 0;
  end = 0;
  /** What comes before, between and after the fields. */
  readonly #literals: Buffer[];
  readonly #spans: Int32Array;

  constructor(readonly written: string) {
    // Names are at the odd places.
    const parts = written.includes("{") ? written.split(/\{([^{}]+)\}/) : ["", written, ""];
    this.names = parts.filter((_, place) => place % 2 === 1);
    this.#literals = parts.filter((_, place) => place % 2 === 0).map((text) => Buffer.from(text));
    this.#spans = new Int32Array(2 * this.names.length);
  }

  /** A `start` of 0 says that the record lacks the field. */
  put(place: number, start: number, end: number): void {
    this.#spans[2 * place] = start;
    this.#spans[2 * place + 1] = end;
  }

  /** The first field that the record lacks. */
  missing(): string | undefined {
    for (let place = 0; place < this.names.length; place++) if (this.#spans[2 * place] === 0) return this.names[place];
    return undefined;
  }

  join(space: Workspace): void {
    const spans = this.#spans;
    if (this.written === this.names[0]) {
      this.start = spans[0]!;
      this.end = spans[1]!;
      return;
    }
    let size = 3 * this.written.length;
    for (let at = 0; at < spans.length; at += 2) size += spans[at + 1]! - spans[at]!;
    let out = space.allocate(size);
    this.start = out;
    for (let place = 0; place < this.#literals.length; place++) {
      const literal = this.#literals[place]!;
      for (let at = 0; at < literal.length; at++) space.bytes[out++] = literal[at]!;
      if (place < this.names.length) out = space.routines.copy(out, spans[2 * place]!, spans[2 * place + 1]!);
    }
    this.end = out;
  }
}
