// Reads the keys that a declaration lists. An optional value that cannot be understood is a warning and gives the
// default, as the AWS agent would run with it; a value that is understood and cannot work is an error, unless the key
// is lenient.

import { parse } from "jsonc-parser";
import { InputError, messageOf } from "../../base/errors.js";
import { nearest, oneOf } from "../../base/nearest.js";
import { type Findings, type Option, type Options, text, type Values } from "../../contracts/options.js";
import { readPath } from "./path-value.js";
import { quote, type Subject, suggest } from "./report.js";
import type { Home } from "./strays.js";
import { childOf, childrenOf, isEmpty, itemsOf, type Node } from "./tree.js";

type AnyOption = Option<unknown>;
type OptionOf<Kind> = Extract<AnyOption, { kind: Kind }>;

export const NUMBER_SYNTAX = {
  integer: /^\s*[+-]?\d+\s*$/,
  decimal: /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?\s*$/,
};

/** What single backslashes leave of "C:\temp\new" or of the pattern "\bword": valid JSON, but not what was meant. */
const SWALLOWED_BACKSLASH = /^[a-z]:[\t\n\r]|^[a-z]:\\.*[\t\n\r]|[\b\f]/i;

const TYPE_KEY = { Type: text({ doc: "Its type." }) };

/** For one object. */
const MAX_SUGGESTIONS = 100;

const spellingsOf = (key: string, option: AnyOption | undefined) => [key, ...(option?.aliases ?? [])];

/** Where `key`, or else one of its aliases, is given a value. */
export const nodeOf = (parent: Node, key: string, option?: AnyOption) =>
  spellingsOf(key, option)
    .map((spelling) => childOf(parent, spelling))
    .find((node) => node && (!isEmpty(node) || (option?.mayBeEmpty && !node.children)));

const shown = (option: AnyOption, node: Node) => (option.secret ? "the value" : quote(node.text ?? ""));

const meantBy = (word: string, { synonyms = {} }: AnyOption) =>
  Object.entries(synonyms).find(([other]) => other === word.toLowerCase())?.[1] ?? word;

function unusable(option: AnyOption, node: Node, subject: Subject, reason: string, fix: string): undefined {
  if (option.required || subject.isStrict) return subject.error(node.at, reason, fix);
  const outcome = option.default === undefined ? "it is ignored" : `${JSON.stringify(option.default)} is used`;
  return subject.warn(node.at, `${reason}, so ${outcome}`, fix);
}

function readNumber(option: OptionOf<"integer" | "decimal">, node: Node, subject: Subject): number | undefined {
  if (!NUMBER_SYNTAX[option.kind].test(node.text!)) {
    const [noun, fix] = option.kind === "integer" ? ["a whole number", "digits"] : ["a number", "digits and a point"];
    return unusable(option, node, subject, `${shown(option, node)} is not ${noun}`, option.hint ?? `write only ${fix}`);
  }
  const value = Number(node.text);
  if (value === 0 && option.zeroIsDefault) return undefined;
  const { min = Number.MIN_SAFE_INTEGER, max = Number.MAX_SAFE_INTEGER } = option;
  if (value >= min && value <= max) return value;
  const reason = `${shown(option, node)} is too ${value < min ? "small" : "large"}`;
  const [bound, fix] = value < min ? [min, `use ${min} or more`] : [max, `use ${max} or less`];
  // -1 is how people write "none", which the least value, such as one record a second, is not.
  if (option.lenient && value < 0) return unusable(option, node, subject, reason, fix);
  if (option.lenient !== true) return subject.error(node.at, reason, fix);
  subject.warn(node.at, `${reason}, so ${bound} is used`, fix);
  return bound;
}

function readChoice(option: OptionOf<"choice">, node: Node, subject: Subject): string | undefined {
  const word = node.text!.trim().toLowerCase();
  const value = option.values.find((each) => each.toLowerCase() === word);
  if (value !== undefined) return value;
  const [reason, fix] = [`${shown(option, node)} is not a known value`, suggest(meantBy(word, option), option.values)];
  return option.lenient ? unusable(option, node, subject, reason, fix) : subject.error(node.at, reason, fix);
}

function readList(option: OptionOf<"list">, node: Node, subject: Subject): unknown[] | undefined {
  if (!node.children && !option.single) return unusable(option, node, subject, "it is not a list", "put it in [ ]");
  const { item } = option;
  const keys = item.kind === "group" ? item.options : item.kind === "variant" ? TYPE_KEY : undefined;
  if (keys && isBareItem(node, keys)) {
    return unusable(option, node, subject, "it is not a list", "put it in [ ]");
  }
  const readItem = (each: Node, own: Subject) =>
    readValue(item, each, own) ??
    (own.isStrict && own.errors.length === 0
      ? own.error(each.at, "it is empty", "fill it in, or remove it")
      : undefined);
  return (node.children ? itemsOf(node) : [node])
    .map((each, index) => readItem(each, subject.item(index)))
    .filter((value) => value !== undefined);
}

/** An object with an item's own keys, where a list of such items belongs. */
export const isBareItem = (node: Node, options: Options) =>
  !node.isArray && Object.keys(options).some((key) => childOf(node, key)?.text);

function readGroup(option: OptionOf<"group">, node: Node, subject: Subject): unknown {
  if (node.children && !node.isArray) return readValues(option.options, node, subject);
  if (node.isArray || !option.shorthand) return unusable(option, node, subject, "it is not an object", "use { }");
  const children = new Map([[option.shorthand.toLowerCase(), { ...node, key: option.shorthand }]]);
  return readValues(option.options, { ...node, children }, subject);
}

function readVariant(option: OptionOf<"variant">, node: Node, subject: Subject): unknown {
  if (!node.children || node.isArray) return unusable(option, node, subject, "it is not an object", "use { }");
  const types = option.types.map(({ type }) => type);
  const written = nodeOf(node, "Type");
  if (!written?.text) return subject.error(node.at, "Type is missing", `set it to ${oneOf(types)}`);
  const found = option.types.find(({ type }) => type.toLowerCase() === written.text!.trim().toLowerCase());
  if (!found) {
    return subject
      .key("Type")
      .error(written.at, `${quote(written.text)} is not a known type`, suggest(meantBy(written.text, option), types));
  }
  const values: Record<string, unknown> = readValues({ ...TYPE_KEY, ...found.options }, node, subject);
  const overrule = (key: string, value: unknown) => Object.assign(values, { [key]: value });
  if (subject.errors.length === 0) found.check?.(values, findingsIn(node, found.options, subject, overrule));
  return { ...values, Type: found.type };
}

/** For the `check` of the object at `node`. */
export function findingsIn(
  node: Node,
  options: Options | undefined,
  subject: Subject,
  overrule?: (key: string, value: unknown) => void,
): Findings {
  const about = (key: string | undefined) => (key ? subject.key(key) : subject);
  const at = (key: string | undefined) => ((key && nodeOf(node, key, options?.[key])) || node).at;
  return {
    warned: subject.warned,
    error: (key, reason, fix) => about(key).error(at(key), reason, fix),
    warn: (key, reason, fix) => about(key).advise(at(key), reason, fix),
    overrule(key, value, reason, fix) {
      about(key).advise(at(key), reason, fix);
      overrule?.(key, value);
    },
  };
}

/** A ":" in a name was taken for a path separator, so the pieces are joined again. */
const pairsOf = (node: Node, prefix = ""): [string, string][] =>
  childrenOf(node).flatMap((child) =>
    child.text === undefined ? pairsOf(child, `${prefix}${child.key}:`) : [[prefix + child.key, child.text]],
  );

/** From the file's text, as the tree has lost the types of values and split names at ":". */
function readJson(node: Node, subject: Subject): unknown {
  const written = subject.report.text.slice(node.at);
  if (!written.startsWith("{")) return subject.error(node.at, "it is not an object", 'write { "name": value }');
  return parse(written, [], { allowTrailingComma: true });
}

function readShape(option: AnyOption, node: Node, subject: Subject): unknown {
  if (node.text === "" && !node.children) return option.mayBeEmpty && "";
  if (option.kind === "variant") return readVariant(option, node, subject);
  if (option.kind === "list") return readList(option, node, subject);
  if (option.kind === "group") return readGroup(option, node, subject);
  if (option.kind === "json") return readJson(node, subject);
  if (option.kind === "dictionary") {
    if (node.children && !node.isArray) return Object.fromEntries(pairsOf(node));
    return unusable(option, node, subject, "it is not an object", 'write { "name": "value" }');
  }
  const { text } = node;
  if (text === undefined) {
    return unusable(option, node, subject, `it is ${node.isArray ? "a list" : "an object"}`, "write a single value");
  }
  if (SWALLOWED_BACKSLASH.test(text)) {
    subject.warn(
      node.at,
      "JSON turns \\t, \\n, \\r, \\b and \\f into control characters",
      "write every backslash twice",
    );
  }
  if (option.kind === "text") return text;
  if (text.trim() === "") return undefined;
  if (option.kind === "path") return readPath(text, node.at, subject);
  if (option.kind === "choice") return readChoice(option, node, subject);
  if (option.kind !== "flag") return readNumber(option, node, subject);
  if (/^\s*(true|false)\s*$/i.test(text)) return /true/i.test(text);
  return unusable(option, node, subject, `${shown(option, node)} is neither true nor false`, "write one of the two");
}

/** Runs a declaration's own check. Whatever that throws is an error at `at`. */
export function runCheck(check: () => void, at: number, subject: Subject): void {
  try {
    check();
  } catch (error) {
    if (error instanceof InputError) subject.error(at, error.reason, error.fix);
    else subject.error(at, `it cannot be checked: ${messageOf(error)}`, "correct or simplify it");
  }
}

function readValue(option: AnyOption, node: Node, subject: Subject): unknown {
  let value: unknown;
  const read = () => {
    value = readShape(option, node, option.strict ? subject.strict() : subject);
    if (value === undefined || subject.errors.length > 0) return;
    try {
      option.check?.(value);
      if (option.kind === "path" && option.code) subject.namesModule(node.at, value as string);
    } catch (error) {
      if (option.lenient !== true || !(error instanceof InputError)) throw error;
      value = unusable(option, node, subject, error.reason, error.fix);
    }
  };
  runCheck(read, node.at, subject);
  return value;
}

function howToAdd(key: string, option: AnyOption): string {
  if (option.kind === "choice") return `set ${key} to ${oneOf(option.values)}`;
  return option.example === undefined ? `add ${key}` : `add it, such as "${key}": ${JSON.stringify(option.example)}`;
}

/** The keys of `node` that are none of `known`, each with the key that was probably meant. */
export function unknownKeys(node: Node, known: readonly string[]): { node: Node; meant: string | undefined }[] {
  const lower = new Set(known.map((key) => key.toLowerCase()));
  return childrenOf(node)
    .filter(({ key }) => !lower.has(key.toLowerCase()))
    .map((child, index) => ({ node: child, meant: index < MAX_SUGGESTIONS ? nearest(child.key, known) : undefined }));
}

/** Tells where a key that is unknown here would be known. */
type FindHome = (key: string) => Home;

export function warnOfUnknown(
  { node, meant }: ReturnType<typeof unknownKeys>[number],
  subject: Subject,
  findHome?: FindHome,
): undefined {
  const home = findHome?.(node.key);
  if (home?.isStrict) return subject.error(node.keyAt, `the key ${quote(node.key)} ${home.reason}`, home.fix);
  const asks = meant && `did you mean "${meant}"?`;
  const fix = home ? [home.fix, asks].filter(Boolean).join("; or ") : asks || "remove it, or put it in a // comment";
  subject.warn(node.keyAt, `the key ${quote(node.key)} ${home?.reason ?? "is unknown"}, and is ignored`, fix);
}

/** Reads only `options`, and says nothing of other keys. */
export function readKeys<O extends Options>(options: O, parent: Node, subject: Subject): Values<O> {
  const entries = Object.entries(options).map(([key, option]) => {
    const node = nodeOf(parent, key, option);
    const own = subject.key(key);
    const blank = subject.isStrict && !node && !option.required ? childOf(parent, key) : undefined;
    if (blank) own.error(blank.at, "it is empty", "give it a value, or remove it");
    const value = (node && readValue(option, node, own)) ?? option.default;
    const isMissing = value === undefined || (Array.isArray(value) && value.length === 0);
    if (option.required && isMissing && own.errors.length === 0) reportMissing(key, options, parent, subject);
    return [key, value];
  });
  return Object.fromEntries(entries);
}

function reportMissing(key: string, options: Options, parent: Node, subject: Subject): void {
  const option = options[key]!;
  const blank = childOf(parent, key);
  const slip = unknownKeys(parent, allSpellings(options)).find(({ meant }) => meant === key)?.node;
  if (blank) subject.key(key).error(blank.at, "it is required, and is empty", "give it a value");
  else if (!slip) subject.error(parent.at, `${key} is missing`, howToAdd(key, option));
  else subject.error(slip.keyAt, `${key} is missing, and ${quote(slip.key)} is unknown`, `did you mean "${key}"?`);
}

const allSpellings = (options: Options) => Object.entries(options).flatMap(([key, option]) => spellingsOf(key, option));

/** The values are complete only if `subject` has no errors afterwards. */
export function readValues<O extends Options>(
  options: O,
  parent: Node,
  subject: Subject,
  findHome?: FindHome,
): Values<O> {
  for (const unknown of unknownKeys(parent, allSpellings(options))) {
    const { meant } = unknown;
    const isReportedAsMissing = meant && options[meant]?.required && !childOf(parent, meant);
    if (isReportedAsMissing) continue;
    if (subject.isStrict || (meant && options[meant]?.strict)) {
      const fix = suggest(unknown.node.key, Object.keys(options));
      subject.error(unknown.node.keyAt, `the key ${quote(unknown.node.key)} is unknown`, fix);
    } else warnOfUnknown(unknown, subject, findHome);
  }
  return readKeys(options, parent, subject);
}
