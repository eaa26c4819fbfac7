import { ALL_UNITS, ASCII_UNITS } from "./characters.js";
import type { CharTest } from "./tree.js";

export const firstUnits = (count: number): number[] => Array.from({ length: count }, (_, unit) => unit);

/**
 * Spelled out over all of Unicode, each `\w` or `\b` takes the engine milliseconds to compile. But a pattern tells only
 * a few kinds of unit apart, so a text is respelled with one stand-in for each kind, and classes list just those.
 */
export class Alphabet {
  /** All that a respelled text can hold so far, in ascending order. It grows when a new kind is met. */
  readonly units: number[];
  private readonly standIns = new Uint16Array(ALL_UNITS);
  private readonly kinds = new Map<string, number>();

  constructor(
    private readonly tests: CharTest[],
    literals: Iterable<number>,
  ) {
    this.units = [...new Set([...firstUnits(ASCII_UNITS), ...literals])].sort((a, b) => a - b);
    for (const unit of this.units) this.standIns[unit] = unit;
  }

  /** Keeps the length, so positions carry over to `text`. */
  respell(text: string): string {
    const respelled = new Uint16Array(text.length);
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      respelled[at] = unit < ASCII_UNITS ? unit : this.standIns[unit] || this.admit(unit);
    }
    return Buffer.from(respelled.buffer).toString("utf16le");
  }

  private admit(unit: number): number {
    const kind = this.tests.map((has) => Number(has(unit))).join("");
    if (!this.kinds.has(kind)) {
      this.kinds.set(kind, unit);
      this.units.splice(this.units.findLastIndex((each) => each < unit) + 1, 0, unit);
    }
    this.standIns[unit] = this.kinds.get(kind)!;
    return this.standIns[unit]!;
  }
}
