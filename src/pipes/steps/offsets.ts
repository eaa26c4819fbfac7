import { isAscii, isUtf8 } from "node:buffer";

/** Some bytes as a string for a pattern, and the way back from a place in that. */
export class Decoded {
  readonly text: string;
  readonly #isNarrow: boolean;
  #place = 0;
  #address: number;

  constructor(
    bytes: Uint8Array,
    readonly start: number,
    end: number,
  ) {
    const view = Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start);
    this.#isNarrow = isAscii(view) || !isUtf8(view);
    this.text = view.toString(this.#isNarrow ? "latin1" : "utf8");
    this.#address = start;
  }

  /** A place between the halves of a character counts as after it. Cheapest when asked in order. */
  addressOf(place: number): number {
    if (this.#isNarrow) return this.start + place;
    const whole = (this.text.charCodeAt(place) & 0xfc00) === 0xdc00 ? place + 1 : place;
    if (whole < this.#place) [this.#place, this.#address] = [0, this.start];
    this.#address += Buffer.byteLength(this.text.slice(this.#place, whole));
    this.#place = whole;
    return this.#address;
  }
}
