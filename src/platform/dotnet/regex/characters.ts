import type { CharTest } from "./tree.js";

export const ASCII_UNITS = 0x80;
export const ALL_UNITS = 0x10000;

const CATEGORY = /^(?:L[ultmo]?|M[nce]?|N[dlo]?|Z[slp]?|C[cfson]?|P[cdseifo]?|S[mcko]?)$/;

// biome-ignore format: a table
const BLOCKS = new Map<string, readonly [first: number, last: number]>(Object.entries({
  BasicLatin: [0, 0x7f], "Latin-1Supplement": [0x80, 0xff], "LatinExtended-A": [0x100, 0x17f],
  "LatinExtended-B": [0x180, 0x24f], IPAExtensions: [0x250, 0x2af], SpacingModifierLetters: [0x2b0, 0x2ff],
  CombiningDiacriticalMarks: [0x300, 0x36f], Greek: [0x370, 0x3ff], GreekandCoptic: [0x370, 0x3ff],
  Cyrillic: [0x400, 0x4ff], CyrillicSupplement: [0x500, 0x52f], Armenian: [0x530, 0x58f], Hebrew: [0x590, 0x5ff],
  Arabic: [0x600, 0x6ff], Devanagari: [0x900, 0x97f], Bengali: [0x980, 0x9ff], Tamil: [0xb80, 0xbff],
  Thai: [0xe00, 0xe7f], Georgian: [0x10a0, 0x10ff], HangulJamo: [0x1100, 0x11ff],
  LatinExtendedAdditional: [0x1e00, 0x1eff], GreekExtended: [0x1f00, 0x1fff], GeneralPunctuation: [0x2000, 0x206f],
  CurrencySymbols: [0x20a0, 0x20cf], LetterlikeSymbols: [0x2100, 0x214f], Arrows: [0x2190, 0x21ff],
  MathematicalOperators: [0x2200, 0x22ff], BoxDrawing: [0x2500, 0x257f], MiscellaneousSymbols: [0x2600, 0x26ff],
  Dingbats: [0x2700, 0x27bf], CJKSymbolsandPunctuation: [0x3000, 0x303f], Hiragana: [0x3040, 0x309f],
  Katakana: [0x30a0, 0x30ff], Bopomofo: [0x3100, 0x312f], CJKUnifiedIdeographsExtensionA: [0x3400, 0x4dbf],
  CJKUnifiedIdeographs: [0x4e00, 0x9fff], HangulSyllables: [0xac00, 0xd7af], HighSurrogates: [0xd800, 0xdb7f],
  LowSurrogates: [0xdc00, 0xdfff], PrivateUse: [0xe000, 0xf8ff], PrivateUseArea: [0xe000, 0xf8ff],
  HalfwidthandFullwidthForms: [0xff00, 0xffef], Specials: [0xfff0, 0xffff],
} as const));

/** Compiled at first use: looking up a Unicode category is slow, and every thread loads this module. */
function matching(source: string): CharTest {
  let regex: RegExp | undefined;
  return (unit) => {
    regex ??= new RegExp(source, "u");
    return regex.test(String.fromCharCode(unit));
  };
}

export const not =
  (has: CharTest): CharTest =>
  (unit) =>
    !has(unit);

export const anything: CharTest = () => true;
export const notLineFeed: CharTest = (unit) => unit !== 0x0a;
/** What `\b` takes for a word: `\w` and the two zero-width joiners. */
export const inWord = matching("[\\p{L}\\p{Mn}\\p{Nd}\\p{Pc}]|\\u200c|\\u200d");

function shorthands(...[d, w, s]: [CharTest, CharTest, CharTest]): Record<string, CharTest> {
  return { d, w, s, D: not(d), W: not(w), S: not(s) };
}

export const SHORTHANDS = shorthands(
  matching("\\p{Nd}"),
  matching("[\\p{L}\\p{Mn}\\p{Nd}\\p{Pc}]"),
  matching("[\\t-\\r\\x85\\p{Z}]"),
);
export const ECMA_SHORTHANDS = shorthands(matching("\\d"), matching("[\\w\\u0130]"), matching("[\\t-\\r ]"));

/** The class `\p{name}`, or undefined for a name that is not known. */
export function namedClass(name: string, ignoreCase: boolean): CharTest | undefined {
  if (CATEGORY.test(name)) {
    return matching(`\\p{${ignoreCase && /^L[ult]$/.test(name) ? "LC" : name}}`);
  }
  const block = name.startsWith("Is") ? BLOCKS.get(name.slice(2)) : undefined;
  return block && inRanges([block], ignoreCase);
}

const lower = (unit: number) => String.fromCharCode(unit).toLowerCase().charCodeAt(0);

/** .NET ignores case by comparing lower-case forms. */
export function inRanges(ranges: readonly (readonly [number, number])[], ignoreCase: boolean): CharTest {
  if (!ignoreCase) return (unit) => ranges.some(([first, last]) => unit >= first && unit <= last);
  const lowered = new Set<number>();
  for (const [first, last] of ranges) for (let unit = first; unit <= last; unit++) lowered.add(lower(unit));
  return (unit) => lowered.has(lower(unit));
}

export function unitSource(unit: number): string {
  const char = String.fromCharCode(unit);
  return /\w/.test(char) ? char : `\\u${unit.toString(16).padStart(4, "0")}`;
}

/** A JavaScript class that agrees with `has` on `units`, which ascend. */
export function classSource(has: CharTest, units: readonly number[]): string {
  let source = "";
  for (let at = 0; at < units.length; at++) {
    const first = units[at]!;
    if (!has(first)) continue;
    while (at + 1 < units.length && has(units[at + 1]!)) at++;
    // A range left open at the top saves the engine a comparison.
    const last = at === units.length - 1 ? ALL_UNITS - 1 : units[at]!;
    source += first === last ? unitSource(first) : `${unitSource(first)}-${unitSource(last)}`;
  }
  return `[${source}]`;
}

/** The same as a table: 1 at each of `units` that `has` takes. */
export function classOf(has: CharTest, units: readonly number[]): Uint8Array {
  const table = new Uint8Array(units.at(-1)! + 1);
  for (const unit of units) table[unit] = Number(has(unit));
  return table;
}
