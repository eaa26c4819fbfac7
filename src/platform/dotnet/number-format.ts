import { InputError } from "../../base/errors.js";
import { compileCustomNumber } from "./custom-number.js";
import {
  type Digits,
  DOUBLE_PRECISION,
  digitsOf,
  doubleText,
  exponentText,
  generalText,
  rounded,
  scaled,
  sidesOf,
  withPoint,
} from "./digits.js";

export type Numeric = number | bigint | { readonly decimal: string };

const MAX_PRECISION = 99;

export const numberText = (value: Numeric): string =>
  typeof value === "number" ? doubleText(value) : typeof value === "bigint" ? String(value) : value.decimal;

const digitsIn = (value: Numeric, doubleDigits: number): Digits =>
  digitsOf(typeof value === "number" ? value.toExponential(doubleDigits - 1) : numberText(value));

function fixed(number: Digits, places: number, grouped: boolean): string {
  const [whole, fraction] = sidesOf(rounded(number, number.point + places));
  return withPoint(grouped ? BigInt(whole).toLocaleString("en-US") : whole || "0", fraction.padEnd(places, "0"));
}

function scientific(number: Digits, places: number, letter: string): string {
  const { digits, point } = rounded(number, places + 1);
  const mantissa = withPoint(digits[0] ?? "0", digits.slice(1).padEnd(places, "0"));
  return mantissa + letter + exponentText(digits ? point - 1 : 0, 3);
}

function integerText(value: Numeric, letter: string, width = 0): string {
  if (typeof value !== "bigint") throw new InputError(`the format ${letter} is only for integers`, "use F0 or N0");
  if ("Dd".includes(letter)) return (value < 0 ? "-" : "") + String(value < 0 ? -value : value).padStart(width, "0");
  const hex = (value < 0 ? BigInt.asUintN(value < -(2 ** 31) ? 64 : 32, value) : value)
    .toString(16)
    .padStart(width, "0");
  return letter === "X" ? hex.toUpperCase() : hex;
}

function standard(letter: string, precision: number | undefined): ((value: Numeric) => string) | undefined {
  const signed = (print: (number: Digits) => string) => (value: Numeric) => {
    const number = digitsIn(value, MAX_PRECISION + 2);
    const text = print(number);
    // Only a double has a negative zero.
    return number.negative && (typeof value === "number" || /[1-9]/.test(text)) ? `-${text}` : text;
  };
  const e = letter === letter.toUpperCase() ? "E" : "e";
  switch (letter.toUpperCase()) {
    case "D":
    case "X":
      return (value) => integerText(value, letter, precision);
    case "F":
      return signed((number) => fixed(number, precision ?? 2, false));
    case "N":
      return signed((number) => fixed(number, precision ?? 2, true));
    case "C":
      return signed((number) => `$${fixed(number, precision ?? 2, true)}`);
    case "P":
      return signed((number) => `${fixed(scaled(number, 2), precision ?? 2, true)}%`);
    case "E":
      return signed((number) => scientific(number, precision ?? 6, e));
    case "G":
      if (!precision) return (value) => numberText(value).replace("E", e);
      return signed((number) => generalText(rounded(number, precision), precision, e));
    case "R":
      return numberText;
    default:
      return undefined;
  }
}

function custom(format: string): (value: Numeric) => string {
  const print = compileCustomNumber(format);
  return (value) => print(digitsIn(value, DOUBLE_PRECISION));
}

/** Prints numbers in a standard or custom .NET format, for en-US. Throws an `InputError` for a format that does not fit. */
export function compileNumberFormat(format: string): (value: Numeric) => string {
  const [, letter, written] = /^([a-z])(\d+)?$/i.exec(format || "G") ?? [];
  const precision = written === undefined ? undefined : Number(written);
  const print = letter ? standard(letter, precision) : custom(format);
  if (!print || (precision ?? 0) > MAX_PRECISION) {
    throw new InputError(`"${format}" is not a number format`, "use C, D, E, F, G, N, P or X with up to 99 digits");
  }
  return (value) => (typeof value === "number" && !Number.isFinite(value) ? String(value) : print(value));
}
