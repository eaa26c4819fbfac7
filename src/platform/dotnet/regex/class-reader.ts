import { InputError } from "../../../base/errors.js";
import { Scanner } from "../scanner.js";
import { ECMA_SHORTHANDS, inRanges, inWord, namedClass, not, SHORTHANDS } from "./characters.js";
import type { CharTest, RegexOptions } from "./tree.js";

const MAX_DEPTH = 100;
const CONTROLS: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

/** Reads the parts of a .NET pattern that stand for one character: escapes and classes. */
export class ClassReader extends Scanner {
  private depth = 0;

  constructor(
    pattern: string,
    /** The options in force at the current position. */
    public options: RegexOptions,
  ) {
    super(pattern);
  }

  fail(what: string, fix: string): never {
    const place = Math.min(this.at, this.text.length);
    throw new InputError(`the regular expression has ${what}, near character ${place}`, fix);
  }

  nested<T>(read: () => T): T {
    if (++this.depth > MAX_DEPTH) this.fail(`more than ${MAX_DEPTH} levels of nesting`, "flatten it");
    const result = read();
    this.depth--;
    return result;
  }

  /** After a backslash: `\d`, `\p{L}` and the like, or undefined when something else follows. */
  classEscape(): CharTest | undefined {
    const letter = this.take(/[dwsp]/iy)?.[0];
    if (!letter) return undefined;
    const shorthand = (this.options.ecmaScript ? ECMA_SHORTHANDS : SHORTHANDS)[letter];
    if (shorthand) return shorthand;
    const name = this.take(/\{([\w-]+)\}/y)?.[1] ?? this.fail(`an incomplete \\${letter}{...}`, "write it as \\p{Lu}");
    const has =
      namedClass(name, this.options.ignoreCase === true) ??
      this.fail(`the unknown Unicode category or block "${name}"`, "use a category, or a range like [\\u0370-\\u03FF]");
    return letter === "P" ? not(has) : has;
  }

  /** After a backslash: the one unit that the escape stands for. */
  charEscape(): number {
    if (this.done) this.fail("a backslash at its end", "write \\\\ for a backslash");
    const octal = this.take(this.options.ecmaScript ? /[0-3][0-7]{0,2}|[4-7][0-7]?/y : /[0-7]{1,3}/y);
    if (octal) return Number.parseInt(octal[0], 8) & 0xff;
    const hex = this.take(/x[\da-fA-F]{2}|u[\da-fA-F]{4}/y);
    if (hex) return Number.parseInt(hex[0].slice(1), 16);
    const control = this.take(/c[@-_a-z]/y);
    if (control) return control[0].charCodeAt(1) & 0x1f;
    const char = this.next();
    const unit = char.charCodeAt(0);
    if (char in CONTROLS) return CONTROLS[char]!;
    if ("xuc".includes(char)) this.fail(`an incomplete escape \\${char}`, "write it as \\x41, \\u0041 or \\cA");
    if (inWord(unit) && !this.options.ecmaScript) {
      this.fail(`the escape \\${char}, which .NET does not know`, "remove the backslash, or double it to match one");
    }
    return unit;
  }

  /** After an opening bracket. */
  bracketClass(): CharTest {
    const negated = this.skip("^");
    const ranges: [number, number][] = [];
    const parts: CharTest[] = [];
    let without: CharTest | undefined;
    // A leading "]" is literal, but for ECMAScript's "[^]".
    let first = !(negated && this.options.ecmaScript);
    for (; first || !this.skip("]"); first = false) {
      if (without) this.fail("a class subtraction that is not last in its class", "move it to the end");
      if (!first && this.skip("-[")) without = this.nested(() => this.bracketClass());
      else this.classItem(ranges, parts);
    }
    parts.push(inRanges(ranges, this.options.ignoreCase === true));
    return (unit) => parts.some((has) => has(unit)) !== negated && !without?.(unit);
  }

  private classItem(ranges: [number, number][], parts: CharTest[]): void {
    if (this.take(/\[:\w*:\]/y)) this.fail("a POSIX class, which .NET does not know", "use \\d, \\w, \\s or a range");
    const mayStartRange = !this.sees("\\-");
    const first = this.classMember();
    if (typeof first !== "number") {
      parts.push(first);
      return;
    }
    const last = mayStartRange && this.take(/-(?![[\]])/y) ? this.classMember() : first;
    if (typeof last !== "number") this.fail("a range that ends in a class", "write \\- for a hyphen");
    if (last < first) this.fail("a range in reverse order", "swap its ends, or write \\- for a hyphen");
    ranges.push([first, last]);
  }

  private classMember(): number | CharTest {
    if (this.done) this.fail('a "[" that is never closed', "close it, or write \\[ for a bracket");
    return this.skip("\\") ? (this.classEscape() ?? this.charEscape()) : this.next().charCodeAt(0);
  }
}
