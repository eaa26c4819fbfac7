// The syntax of TextDecorationEx and ObjectDecorationEx: text with holes that each hold one expression.

import { InputError } from "../../base/errors.js";
import { Scanner } from "../../platform/dotnet/scanner.js";
import type { Value } from "../../platform/dotnet/value.js";
import { checkCall, fitsInt } from "./functions.js";
import { constant, type Pair, type Term, variable } from "./terms.js";

const MAX_DEPTH = 32;
const KEYWORDS = new Map<string, Value>(Object.entries({ true: true, false: false, null: null }));
const ESCAPES: Record<string, string> = { "'": "'", "\\": "\\", n: "\n", r: "\r", t: "\t" };
/** White space, and whatever else starts no token. */
const IGNORED = /(?:[^\w$'(),{}-]|-(?!\d))*/y;
/** After a prefix, a name may hold what metadata paths and tag keys need. */
const NAME = /[A-Za-z]\w*:[\w:./-]*|[A-Za-z_$][\w:]*/y;

class ExpressionReader extends Scanner {
  fail(what: string, fix: string): never {
    throw new InputError(`the template ${what} at character ${Math.min(this.at + 1, this.text.length)}`, fix);
  }

  /** After an opening brace. */
  hole(): Term {
    const term = this.term(0);
    if (!this.token("}")) this.fail('lacks a "}"', "put one expression in each {...}, and write {'{'} for a brace");
    return term;
  }

  private token(expected: string): boolean {
    this.take(IGNORED);
    return this.skip(expected);
  }

  private term(depth: number): Term {
    if (depth > MAX_DEPTH) this.fail(`nests more than ${MAX_DEPTH} calls`, "simplify it");
    if (this.token("$'")) return { type: "field", name: this.quoted() };
    if (this.token("'")) return constant(this.quoted());
    const number = this.take(/-?(?:0|[1-9]\d*)(\.\d+)?/y);
    if (number) return constant(!number[1] && fitsInt(BigInt(number[0])) ? BigInt(number[0]) : { decimal: number[0] });
    const name = this.take(NAME)?.[0] ?? this.fail("lacks an expression", "write a variable, a constant or a call");
    if (KEYWORDS.has(name)) return constant(KEYWORDS.get(name) as Value);
    if (!this.token("(")) return variable(name);
    const args: Term[] = [];
    while (!this.token(")")) {
      if (args.length > 0 && !this.token(",")) this.fail('lacks a "," or ")"', `close the call of ${name}`);
      args.push(this.term(depth + 1));
    }
    checkCall(name, args);
    return { type: "call", name, args };
  }

  /** After an opening quote. */
  private quoted(): string {
    let text = "";
    while (!this.skip("'")) {
      if (this.done) this.fail("ends inside a quoted string", "close it with '");
      const char = this.next();
      text +=
        char === "\\"
          ? (ESCAPES[this.next()] ??
            this.fail("has an unknown escape", "double the backslash: \\\\d in the template is \\d"))
          : char;
    }
    return text;
  }
}

function readText(template: string, literal: RegExp): Term[] {
  const reader = new ExpressionReader(template);
  const terms: Term[] = [];
  while (!reader.done) {
    if (reader.skip("@{")) terms.push(constant("{"));
    else terms.push(reader.skip("{") ? reader.hole() : constant(reader.take(literal)![0]));
  }
  return terms;
}

/** After ordinary text, "@{" is an "@" and a hole, as in "me@{env:DOMAIN}". If that does not parse, it is an escape. */
export function parseExText(template: string): Term[] {
  try {
    return readText(template, /[^{]+/y);
  } catch {
    return readText(template, /(?:[^{@]|@(?!\{))+/y);
  }
}

export function parseExObject(template: string): Pair[] {
  const reader = new ExpressionReader(template);
  const pairs: Pair[] = [];
  while (!reader.done) {
    if (reader.take(/\s*(?:;|$)/y)) continue;
    const key = reader.take(/([^;={]+)=/y)?.[1] ?? reader.fail('lacks "key="', 'write key=value pairs joined by ";"');
    const terms: Term[] = [];
    while (!reader.done && !reader.skip(";")) {
      terms.push(reader.skip("{") ? reader.hole() : constant(reader.take(/[^;{]+/y)![0]));
    }
    pairs.push({ key, terms });
  }
  return pairs;
}
