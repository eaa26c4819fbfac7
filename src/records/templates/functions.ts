import { InputError } from "../../base/errors.js";
import { compileDateFormat } from "../../platform/dotnet/date-format.js";
import { compileDateParser } from "../../platform/dotnet/date-parse.js";
import { withPoint } from "../../platform/dotnet/digits.js";
import { compileNumberFormat } from "../../platform/dotnet/number-format.js";
import { printValue } from "../../platform/dotnet/print-value.js";
import { compileRegex } from "../../platform/dotnet/regex.js";
import { lower, trimEnd, trimStart, upper } from "../../platform/dotnet/strings.js";
import { TICKS_PER_MS, timeFrom } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Term } from "./terms.js";

interface ArgumentTypes {
  string: string;
  int: number;
  /** The only kind that may be null. */
  any: Value;
}
export type Parameter = keyof ArgumentTypes;
type Apply = (...args: Value[]) => Value;

interface TemplateFunction {
  parameters: readonly Parameter[];
  /** The numbers of arguments that it takes. */
  counts: readonly number[];
  /** Called once for each place of use, so that a compiled pattern or format can be kept there. */
  create(): Apply;
  /** Throws for constant arguments that can never work. */
  check?(args: (Value | undefined)[]): void;
}

/** A call that cannot give a value. The message holds nothing of the record. */
export class CallError extends Error {}

const MAX_PAD_WIDTH = 65_536;
const MAX_DECIMAL = 2n ** 96n - 1n;

export const fitsInt = (value: bigint): boolean => BigInt.asIntN(32, value) === value;

function define<const P extends readonly Parameter[]>(
  parameters: P,
  create: () => (...args: { -readonly [I in keyof P]: ArgumentTypes[P[I]] }) => Value,
  more: Partial<Pick<TemplateFunction, "counts" | "check">> = {},
): TemplateFunction {
  return { parameters, counts: [parameters.length], create: create as unknown as () => Apply, ...more };
}

function fail(reason: string): never {
  throw new CallError(reason);
}

/** Compiles again only when the source changes, which a constant never does. */
export function keepLast<T>(compile: (source: string) => T): (source: string) => T {
  let last: { source: string; compiled: T } | undefined;
  return (source) => {
    if (last?.source !== source) last = { source, compiled: compile(source) };
    return last.compiled;
  };
}

const ofText = (apply: (text: string) => Value) => define(["string"], () => apply);

const padding = (method: "padStart" | "padEnd") =>
  define(["string", "int", "string"], () => (text, width, pad) => {
    if (width < 0 || width > MAX_PAD_WIDTH) fail(`the width is not from 0 to ${MAX_PAD_WIDTH}`);
    return text[method](width, pad[0] ?? fail("the pad is empty"));
  });

function substr(text: string, start: number, count = text.length - start + 1): string {
  if (start < 1 || count < 0 || start - 1 + count > text.length) fail("the range is outside the string");
  return text.slice(start - 1, start - 1 + count);
}

function date(year: number, month: number, day: number, hour = 0, minute = 0, second = 0, ms = 0): Value {
  const civil = { year, month, day, hour, minute, second, fraction: ms * TICKS_PER_MS };
  return timeFrom(civil, "unzoned") ?? fail("there is no such date");
}

function parseInteger(text: string): Value {
  const [, sign, digits] = /^[\t-\r ]*([+-]?)0*(\d{1,10})[\t-\r ]*$/.exec(text) ?? [];
  return digits && fitsInt(BigInt(sign + digits)) ? BigInt(sign + digits) : null;
}

function parseDecimal(text: string): Value {
  const match = /^([+-]?)(\d[\d,]*)?(?:\.(\d*))?([+-]?)$/.exec(trimEnd(trimStart(text)));
  const [, before, grouped = "", fraction = "", after] = match ?? [];
  if (!(grouped || fraction) || (before && after)) return null;
  const whole = grouped.replaceAll(",", "").replace(/^0+/, "");
  if (whole.length > 29 || BigInt(whole) > MAX_DECIMAL) return null;
  const size = withPoint(whole || "0", fraction.slice(0, Math.min(28, 29 - whole.length)));
  return { decimal: (before || after) === "-" && /[1-9]/.test(size) ? `-${size}` : size };
}

function createFormat() {
  const dateFormat = keepLast(compileDateFormat);
  const numberFormat = keepLast(compileNumberFormat);
  return (value: Value, format: string) => {
    if (typeof value === "number" || typeof value === "bigint") return numberFormat(format)(value);
    if (typeof value !== "object" || value === null || "json" in value) return printValue(value);
    if ("decimal" in value) return numberFormat(format)(value);
    return format === "" ? printValue(value) : dateFormat(format)(value);
  };
}

function createExtract() {
  const regex = keepLast(compileRegex);
  return (text: string, pattern: string, group = 0) => (text && regex(pattern).match(text)?.group(group)) ?? "";
}

function createParseDate() {
  const parser = keepLast(compileDateParser);
  return (text: string, format: string) => parser(format)(text) ?? null;
}

function coalesce(...values: Value[]): Value {
  return values.find((value) => value !== null) ?? null;
}

export const FUNCTIONS: ReadonlyMap<string, TemplateFunction> = new Map(
  Object.entries({
    length: ofText((text) => BigInt(text.length)),
    lower: ofText(lower),
    upper: ofText(upper),
    trim: ofText((text) => trimEnd(trimStart(text))),
    ltrim: ofText(trimStart),
    rtrim: ofText(trimEnd),
    lpad: padding("padStart"),
    rpad: padding("padEnd"),
    substr: define(["string", "int", "int"], () => substr, { counts: [2, 3] }),
    regexp_extract: define(["string", "string", "int"], createExtract, {
      counts: [2, 3],
      check: ([, pattern, group]) => typeof pattern === "string" && compileRegex(pattern).checkGroup(Number(group)),
    }),
    date: define(["int", "int", "int", "int", "int", "int", "int"], () => date, { counts: [3, 6, 7] }),
    parse_int: ofText(parseInteger),
    parse_decimal: ofText(parseDecimal),
    parse_date: define(["string", "string"], createParseDate, {
      check: ([, format]) => typeof format === "string" && compileDateParser(format),
    }),
    format: define(["any", "string"], createFormat),
    coalesce: define(["any", "any", "any", "any", "any", "any"], () => coalesce, { counts: [2, 3, 4, 5, 6] }),
  }),
);

/** Throws an `InputError` for a call that is wrong whatever the record. */
export function checkCall(name: string, args: Term[]): void {
  const known = FUNCTIONS.get(name);
  if (!known) throw new InputError(`there is no function "${name}"`, `use one of ${[...FUNCTIONS.keys()].join(", ")}`);
  if (!known.counts.includes(args.length)) {
    throw new InputError(`${name} does not take ${args.length} arguments`, `give it ${known.counts.join(" or ")}`);
  }
  known.check?.(args.map((arg) => (arg.type === "constant" ? arg.value : undefined)));
}
