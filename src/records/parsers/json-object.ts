import { UnparsableRecord } from "../../contracts/parser.js";
import { unquote } from "../../platform/dotnet/json-text.js";
import { Scanner } from "../../platform/dotnet/scanner.js";

const MAX_JSON_DEPTH = 512;
const MAX_JSON_REPAIRS = 10_000;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const ESCAPE = /["\\/bfnrt]|u[0-9a-fA-F]{4}/y;
const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
/** A point with digits on one side only, or hexadecimal. */
const LOOSE_NUMBER = /-?(?:\.\d+|(?:0|[1-9]\d*)\.(?!\d))(?:[eE][+-]?\d+)?|0[xX][\da-fA-F]{1,15}/y;
const LOOSE_TAIL = [...".xX"].map((char) => char.charCodeAt(0));
const LOOSE_SCALAR = /NaN|-?Infinity|undefined/y;
const BARE_KEY = /[\p{L}\p{Nd}_$]+/uy;
const COMMENT = /\/\*[\s\S]*?\*\/|\/\/[^\r\n]*/y;

export interface JsonObject {
  /** Strict JSON: the very text that was read, unless it needed repair. */
  json: string;
  /** The JSON text of each top-level value. A repeated key has its first place and its last value. */
  members: Map<string, string>;
}

/** Validates without building values, so that numbers and the order of keys stay as the user wrote them. */
class ObjectReader extends Scanner {
  readonly members = new Map<string, string>();
  repairs = 0;
  /** The repaired form of the text before `#copied`. */
  #repaired = "";
  #copied = 0;

  /** Returns strict JSON. */
  read(): string {
    if (this.#peek() !== "{") this.#fail("expected {");
    this.#container(1, "}");
    if (this.#peek() !== "") this.#fail("there is more after the object");
    return this.#repaired + this.text.slice(this.#copied);
  }

  #fail(problem: string): never {
    throw new UnparsableRecord(`it is not a JSON object: ${problem} at character ${this.at + 1}`);
  }

  /** Replaces what was read since `start`. */
  #repair(start: number, replacement: string): void {
    if (++this.repairs > MAX_JSON_REPAIRS) this.#fail(`over ${MAX_JSON_REPAIRS} departures from strict JSON`);
    this.#repaired += this.text.slice(this.#copied, start) + replacement;
    this.#copied = this.at;
  }

  /** The next character that means something. */
  #peek(repair = true): string {
    for (;;) {
      const start = this.at;
      const char = this.text.charAt(start);
      if (char === " " || char === "\t" || char === "\n" || char === "\r") this.at++;
      else if (char !== "/" || !this.take(COMMENT)) return char;
      else if (repair) this.#repair(start, "");
    }
  }

  #container(depth: number, closer: string): void {
    if (depth > MAX_JSON_DEPTH) this.#fail(`nested deeper than ${MAX_JSON_DEPTH} levels`);
    this.at++;
    while (this.#peek() !== closer) {
      if (closer === "}") this.#member(depth);
      else this.#value(depth);
      const next = this.#peek();
      if (next === ",") this.#comma(closer);
      else if (next !== closer) this.#fail(`expected , or ${closer}`);
    }
    this.at++;
  }

  #comma(closer: string): void {
    const start = this.at++;
    const trailing = this.#peek(false) === closer;
    this.at = start + 1;
    if (trailing) this.#repair(start, "");
  }

  #member(depth: number): void {
    const keyStart = this.at;
    const first = this.text[keyStart];
    if (first === '"' || first === "'") this.#string();
    else this.#repair(keyStart, `"${this.take(BARE_KEY)?.[0] ?? this.#fail("expected a key")}"`);
    const keyEnd = this.at;
    if (this.#peek() !== ":") this.#fail("expected :");
    this.at++;
    this.#peek();
    const valueStart = this.at;
    this.#value(depth);
    if (depth > 1 || this.repairs > 0) return;
    this.members.set(unquote(this.text.slice(keyStart, keyEnd)), this.text.slice(valueStart, this.at));
  }

  #value(depth: number): void {
    const start = this.at;
    const first = this.text[start];
    if (first === '"' || first === "'") this.#string();
    else if (first === "{" || first === "[") this.#container(depth + 1, first === "{" ? "}" : "]");
    else if (!this.take(SCALAR) || LOOSE_TAIL.includes(this.text.charCodeAt(this.at))) {
      this.at = start;
      this.#repair(start, this.#looseScalar());
    }
  }

  /** Returns its strict spelling. */
  #looseScalar(): string {
    const number = this.take(LOOSE_NUMBER)?.[0];
    if (number)
      return number.includes(".")
        ? number.replace(/(?<!\d)\./, "0.").replace(/\.(?!\d)/, ".0")
        : String(BigInt(number));
    const word = this.take(LOOSE_SCALAR)?.[0] ?? this.#fail("expected a value");
    return word === "undefined" ? "null" : `"${word}"`;
  }

  #string(): void {
    const { text } = this;
    const quote = text.charCodeAt(this.at++);
    if (quote !== QUOTE) this.#repair(this.at - 1, '"');
    for (;;) {
      let start = this.at;
      let code = text.charCodeAt(start);
      while (code >= 0x20 && code !== quote && code !== QUOTE && code !== BACKSLASH) code = text.charCodeAt(++start);
      this.at = start;
      if (this.done) this.#fail("a string does not end");
      this.at++;
      if (code === quote) break;
      if (code !== BACKSLASH) this.#repair(start, JSON.stringify(text[start]).slice(1, -1));
      else if (this.skip("'")) this.#repair(start, "'");
      else if (!this.take(ESCAPE)) this.#fail("a bad escape");
    }
    if (quote !== QUOTE) this.#repair(this.at - 1, '"');
  }
}

/** Reads one object. Like the AWS agent, it also takes single quotes, bare keys, comments, trailing commas, NaN and `.5`. */
export function readJsonObject(text: string): JsonObject | UnparsableRecord {
  const reader = new ObjectReader(text);
  try {
    const json = reader.read();
    return reader.repairs > 0 ? readJsonObject(json) : { json, members: reader.members };
  } catch (error) {
    if (error instanceof UnparsableRecord) return error;
    throw error;
  }
}
