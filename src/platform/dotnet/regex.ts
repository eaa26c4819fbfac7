import { InputError } from "../../base/errors.js";
import { Alphabet, firstUnits } from "./regex/alphabet.js";
import { ALL_UNITS, ASCII_UNITS } from "./regex/characters.js";
import { type Translation, translate } from "./regex/emit.js";
import { checkFidelity } from "./regex/fidelity.js";
import { parseRegex } from "./regex/parse.js";
import { type Program, programOf } from "./regex/program.js";
import { requiredTexts } from "./regex/required.js";
import type { Found, Search } from "./regex/search.js";
import type { RegexOptions } from "./regex/tree.js";
import { NOT_ASCII } from "./strings.js";

export type { RegexOptions };

export interface DotnetMatch {
  /** Undefined for a group that took no part or does not exist. Throws what `checkGroup` throws. */
  group(nameOrNumber: string | number): string | undefined;
  /** Where the group is that has this place in `names`. Only for an expression compiled with `offsets`. */
  span(place: number): readonly [start: number, end: number] | undefined;
}

export interface DotnetRegex {
  /** The named groups, in order of first appearance. */
  readonly names: readonly string[];
  /** ASCII texts of which every match contains one, if there are any worth searching for first. */
  readonly required: readonly string[] | undefined;
  /** The same expression in a cheaper form, for text that is known to be ASCII. */
  readonly ascii: DotnetRegex;
  /** This and `match` throw a `PatternTimeout` rather than take over 100 ms. See `notePatternTimeout`. */
  test(text: string): boolean;
  /** Not for an expression compiled with `testOnly`. */
  match(text: string): DotnetMatch | undefined;
  /** The start and end of every match. Not with `testOnly` or `rightToLeft`. */
  spans(text: string): number[];
  /** Throws if this unnamed group could read differently than in .NET. Named groups are checked when compiling. */
  checkGroup(number: number): void;
  /** For `ByteRegex`: the instructions, and for each name the groups in them, of which the first that is set wins. */
  program(): Program | undefined;
  readonly namedSlots: readonly (readonly number[])[];
}

const MAX_PATTERN_LENGTH = 30_000;

const execute = (search: Search, text: string) => search.exec(text);
const findAll = (search: Search, text: string) => search.spans(text);

const OPTION_NAMES: Record<string, RegexOptions> = {
  None: {},
  IgnoreCase: { ignoreCase: true },
  Multiline: { multiline: true },
  Singleline: { singleline: true },
  ExplicitCapture: { explicitCapture: true },
  IgnorePatternWhitespace: { ignorePatternWhitespace: true },
  RightToLeft: { rightToLeft: true },
  ECMAScript: { ecmaScript: true },
  CultureInvariant: {},
  Compiled: {},
};

/** Reads names of .NET's `RegexOptions`, in any case, joined by "+" or ",". */
export function parseRegexOptions(text: string): RegexOptions {
  const known = Object.keys(OPTION_NAMES);
  const options: RegexOptions = {};
  for (const written of text.split(/[+,]/).map((part) => part.trim() || "None")) {
    const name = known.find((each) => each.toLowerCase() === written.toLowerCase());
    if (!name) throw new InputError(`"${written}" is not a regular expression option`, `use ${known.join(", ")}`);
    Object.assign(options, OPTION_NAMES[name]);
  }
  return options;
}

/** Translates a .NET pattern. Throws an `InputError` for one that is invalid or would mean something else here. */
export function compileRegex(pattern: string, options: RegexOptions = {}): DotnetRegex {
  checkUsable(pattern, options);
  const parsed = parseRegex(pattern, options);
  const groups = checkFidelity(parsed, options);
  const names = [...parsed.names.keys()];
  const required = requiredTexts(parsed.root);

  function checkGroup(number: number): void {
    if (groups.unreadable.has(number)) throw groups.unreadable.get(number);
  }

  const narrow = translate(parsed, groups, options, firstUnits(ASCII_UNITS));
  let alphabet: Alphabet | undefined;
  let wide: Translation | undefined;

  /** Runs a text that is not ASCII. */
  function runWide<T>(text: string, run: (search: Search, text: string) => T): T {
    // A backreference tells every unit from every other, so stand-ins will not do.
    if (parsed.referenced.size > 0) {
      wide ??= translate(parsed, groups, options, firstUnits(ALL_UNITS));
      return run(wide.search, text);
    }
    alphabet ??= new Alphabet(narrow.tests, narrow.literals);
    const known = alphabet.units.length;
    const respelled = alphabet.respell(text);
    if (!wide || alphabet.units.length > known) wide = translate(parsed, groups, options, alphabet.units);
    return run(wide.search, respelled);
  }

  const execWide = (text: string) => runWide(text, execute);

  const namedSlots = names.map((name) => narrow.slots.get(parsed.names.get(name)!) ?? []);

  class Match implements DotnetMatch {
    constructor(
      readonly found: Found,
      readonly text: string,
    ) {}

    group(key: string | number): string | undefined {
      const { found, text } = this;
      const number = typeof key === "number" ? key : (parsed.names.get(key) ?? Number.parseInt(key, 10));
      checkGroup(number);
      for (const slot of narrow.slots.get(number) ?? []) {
        if (found[slot] !== undefined) return found.indices ? text.slice(...found.indices[slot]!) : found[slot];
      }
      return undefined;
    }

    span(place: number): readonly [number, number] | undefined {
      const slots = namedSlots[place]!;
      for (let at = 0; at < slots.length; at++) {
        if (this.found[slots[at]!] !== undefined) return this.found.indices![slots[at]!];
      }
      return undefined;
    }
  }

  const matchOf = (found: Found | null, text: string) => (found ? new Match(found, text) : undefined);

  const program = () => (options.rightToLeft ? undefined : programOf(narrow.search.plan));

  const ascii: DotnetRegex = {
    names,
    required,
    checkGroup,
    program,
    namedSlots,
    test: (text) => narrow.search.test(text),
    match: (text) => matchOf(narrow.search.exec(text), text),
    spans: (text) => narrow.search.spans(text),
    get ascii() {
      return ascii;
    },
  };
  return {
    names,
    required,
    ascii,
    checkGroup,
    program,
    namedSlots,
    test: (text) => (NOT_ASCII.test(text) ? execWide(text) !== null : ascii.test(text)),
    match: (text) => (NOT_ASCII.test(text) ? matchOf(execWide(text), text) : ascii.match(text)),
    spans: (text) => (NOT_ASCII.test(text) ? runWide(text, findAll) : ascii.spans(text)),
  };
}

function checkUsable(pattern: string, options: RegexOptions): void {
  if (pattern.length > MAX_PATTERN_LENGTH) {
    throw new InputError(`the regular expression is longer than ${MAX_PATTERN_LENGTH} characters`, "shorten it");
  }
  const { ecmaScript, singleline, explicitCapture, ignorePatternWhitespace, rightToLeft } = options;
  if (ecmaScript && (singleline || explicitCapture || ignorePatternWhitespace || rightToLeft)) {
    throw new InputError("the ECMAScript option goes only with IgnoreCase and Multiline", "remove the other options");
  }
}
