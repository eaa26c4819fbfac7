import { anything, inRanges, notLineFeed } from "./characters.js";
import { ClassReader } from "./class-reader.js";
import type { Anchor, CharTest, ParsedRegex, RegexNode, RegexOptions } from "./tree.js";

const MAX_NUMBER = 2 ** 31 - 1;
const NAME = String.raw`[\p{L}\p{Mn}\p{Nd}\p{Pc}]+`;
const DELIMITED_NAME = `(?:<(${NAME})>|'(${NAME})')`;
// Made when needed: looking up Unicode categories is slow, and every thread loads this module.
const namedGroup = () => new RegExp(`\\?${DELIMITED_NAME}`, "uy");
const namedReference = () => new RegExp(`k?${DELIMITED_NAME}`, "uy");
const balancingGroup = () => new RegExp(`\\?[<'](?:${NAME})?-${NAME}[>']`, "uy");
const QUANTIFIER = /[*+?]|\{(\d+)(?:,(\d*))?\}/y;
const ANCHORS: Record<string, Anchor> = { A: "start", z: "end", Z: "lastLineEnd" };
const INLINE_OPTIONS: Record<string, keyof RegexOptions> = {
  i: "ignoreCase",
  m: "multiline",
  n: "explicitCapture",
  s: "singleline",
  x: "ignorePatternWhitespace",
};

const isNumber = (label: string) => /^\d+$/.test(label);

/** Parses twice, because what `\12` means and which number a name gets depend on groups further on. */
export function parseRegex(pattern: string, options: RegexOptions): ParsedRegex {
  const survey = new Parser(pattern, options);
  survey.whole();
  const numbers = numberGroups(survey.labels);
  const parser = new Parser(pattern, options, numbers);
  const root = parser.whole();
  const { referenced, foldsReferences } = parser;
  if (foldsReferences && parser.hasExactCase) {
    parser.fail("a backreference that ignores case beside parts that do not", "ignore case in the whole pattern");
  }
  const names = new Map([...numbers].filter(([label]) => !isNumber(label)));
  return { pattern, root, names, referenced, foldsReferences };
}

/** Unnamed and numbered groups keep their numbers; names take the lowest free ones. */
function numberGroups(labels: Set<string>): Map<string, number> {
  const numbers = new Map<string, number>();
  let free = 1;
  for (const label of labels) {
    while (labels.has(String(free))) free++;
    numbers.set(label, isNumber(label) ? Number(label) : free++);
  }
  return numbers;
}

class Parser extends ClassReader {
  /** Each group's name, or its number as text. */
  readonly labels = new Set<string>();
  readonly referenced = new Set<number>();
  foldsReferences = false;
  hasExactCase = false;
  private unnamed = 0;
  private readonly classes = new Map<string, CharTest>();

  constructor(
    pattern: string,
    options: RegexOptions,
    /** Absent on the first pass. */
    private readonly numbers?: Map<string, number>,
  ) {
    super(pattern, options);
  }

  whole(): RegexNode {
    const root = this.choice();
    if (this.skip(")")) this.fail('a ")" that closes nothing', "write \\) for a parenthesis");
    return root;
  }

  private choice(): RegexNode {
    const items = [this.sequence()];
    while (this.skip("|")) items.push(this.sequence());
    return items.length === 1 ? items[0]! : { type: "choice", items };
  }

  private sequence(): RegexNode {
    const items: RegexNode[] = [];
    for (this.blanks(); !this.done && !this.sees("|") && !this.sees(")"); this.blanks()) {
      const switches = this.take(/\(\?([imnsx+-]+)\)/iy);
      if (switches) this.switchOptions(switches[1]!);
      else items.push(this.quantified(this.atom()));
    }
    return { type: "sequence", items };
  }

  private blanks(): void {
    while (this.take(/\(\?#[^)]*\)/y) || (this.options.ignorePatternWhitespace && this.take(/[\t\n\f\r ]+|#[^\n]*/y)));
  }

  private switchOptions(letters: string): void {
    let on = true;
    for (const letter of letters.toLowerCase()) {
      const option = INLINE_OPTIONS[letter];
      if (option) this.options = { ...this.options, [option]: on };
      else on = letter === "+";
    }
  }

  private quantified(body: RegexNode): RegexNode {
    this.blanks();
    const quantifier = this.take(QUANTIFIER);
    if (!quantifier) return body;
    const [sign, least = sign === "+" ? "1" : "0", most = sign === "?" ? "1" : sign[0] === "{" ? least : ""] =
      quantifier;
    const min = Number(least);
    const max = most === "" ? Infinity : Number(most);
    if (Math.max(min, Number(most)) > MAX_NUMBER) this.fail("a count that is too large", "use * or +");
    if (min > max) this.fail(`the counts ${sign} in reverse order`, "put the smaller first");
    this.blanks();
    const lazy = this.skip("?");
    this.blanks();
    if (this.take(QUANTIFIER)) {
      this.fail("a nested or possessive quantifier", "wrap the first in (?:...), or use an atomic group (?>...)");
    }
    return { type: "repeat", min, max, lazy, body };
  }

  private atom(): RegexNode {
    const stray = this.take(QUANTIFIER)?.[0];
    if (stray) this.fail(`the quantifier ${stray} after nothing`, `write .${stray} for any text, or \\${stray}`);
    const { ignoreCase, multiline, singleline } = this.options;
    const char = this.next();
    if (char === "(") return this.nested(() => this.group());
    if (char === "^") return { type: "anchor", at: multiline ? "lineStart" : "start" };
    if (char === "$") return { type: "anchor", at: multiline ? "lineEnd" : "lastLineEnd" };
    if (char === ".") return { type: "class", has: singleline ? anything : notLineFeed };
    this.hasExactCase ||= !ignoreCase;
    if (char === "[") {
      const start = this.at;
      const has = this.bracketClass();
      return this.shared(this.text.slice(start, this.at), has);
    }
    return char === "\\" ? this.escape() : this.literal(char.charCodeAt(0));
  }

  private literal(unit: number): RegexNode {
    const char = String.fromCharCode(unit);
    const folds = this.options.ignoreCase && char.toLowerCase() !== char.toUpperCase();
    return folds ? this.shared(char, inRanges([[unit, unit]], true)) : { type: "char", unit };
  }

  /** Classes that are written alike get one test, so that it is spelled out once. */
  private shared(source: string, has: CharTest): RegexNode {
    const key = `${this.options.ignoreCase} ${source}`;
    if (!this.classes.has(key)) this.classes.set(key, has);
    return { type: "class", has: this.classes.get(key)! };
  }

  private escape(): RegexNode {
    const sign = this.take(/[AzZGbB]/y)?.[0];
    if (sign === "G") return { type: "anchor", at: this.options.rightToLeft ? "end" : "start" };
    if (sign)
      return sign in ANCHORS ? { type: "anchor", at: ANCHORS[sign]! } : { type: "boundary", negated: sign === "B" };
    const has = this.classEscape();
    return has ? { type: "class", has } : (this.reference() ?? this.literal(this.charEscape()));
  }

  private reference(): RegexNode | undefined {
    const start = this.at;
    const named = this.take(namedReference());
    const label = named ? this.labelOf(named) : this.take(/[1-9]\d*/y)?.[0];
    if (label === undefined) return undefined;
    if (!this.numbers) return { type: "reference", group: 0 };
    const group = isNumber(label) ? [...this.numbers.values()].find((n) => n === +label) : this.numbers.get(label);
    if (group === undefined) {
      if (named || (label.length === 1 && !this.options.ecmaScript)) {
        this.fail(`a backreference to the undefined group ${label}`, "name the group, and refer to it as \\k<name>");
      }
      this.at = start;
      return undefined;
    }
    this.referenced.add(group);
    this.foldsReferences ||= this.options.ignoreCase === true;
    return { type: "reference", group };
  }

  private labelOf(match: RegExpExecArray): string {
    const label = match[1] ?? match[2]!;
    if (/^\d/.test(label) && !(/^[1-9]\d*$/.test(label) && Number(label) <= MAX_NUMBER)) {
      this.fail(`the invalid group name "${label}"`, "start the name with a letter");
    }
    return label;
  }

  /** After an opening parenthesis. */
  private group(): RegexNode {
    if (!this.sees("?")) return this.options.explicitCapture ? this.body() : this.capture(String(++this.unnamed));
    const switches = this.take(/\?([imnsx+-]*):/iy);
    if (switches) return this.body(switches[1]);
    const look = this.take(/\?(<?)([=!])/y);
    if (look) return { type: "look", behind: look[1] === "<", negated: look[2] === "!", body: this.body() };
    if (this.skip("?>")) return { type: "atomic", body: this.body() };
    const named = this.take(namedGroup());
    if (named) return this.capture(this.labelOf(named));
    if (this.sees("?(")) this.fail("a conditional (?(...)...), which is not supported", "write it as alternatives");
    if (this.take(balancingGroup())) {
      this.fail("a balancing group (?<a-b>...), which is not supported", "if a plain name was meant, use _ for -");
    }
    if (this.sees("?P")) this.fail("a (?P...) group, which .NET does not know", "write (?<name>...)");
    return this.fail('an unknown construct after "(?"', "check the group's syntax; a name takes letters, digits and _");
  }

  private capture(label: string): RegexNode {
    this.labels.add(label);
    return { type: "capture", group: this.numbers?.get(label) ?? 0, body: this.body() };
  }

  private body(switches = ""): RegexNode {
    const outer = this.options;
    this.switchOptions(switches);
    const body = this.choice();
    if (!this.skip(")")) this.fail('a "(" that is never closed', "close it, or write \\( for a parenthesis");
    this.options = outer;
    return body;
  }
}
