/** An exact decimal number: 0.`digits` times ten to the power of `point`. */
export interface Digits {
  negative: boolean;
  /** No leading or trailing zeros, so empty for zero. */
  digits: string;
  point: number;
}

/** .NET writes a double in full while it has no more whole digits than this, or than it has significant ones. */
export const DOUBLE_PRECISION = 15;

/** Reads a number as JavaScript writes it. */
export function digitsOf(text: string): Digits {
  const [, sign, whole = "", fraction = "", exponent = 0] = /^(-?)(\d*)\.?(\d*)(?:e(.+))?$/.exec(text)!;
  const significant = (whole + fraction).replace(/^0+/, "");
  const point = significant ? significant.length - fraction.length + Number(exponent) : 0;
  return { negative: sign === "-", digits: withoutTrailing("0", significant), point };
}

export function withoutTrailing(char: string, text: string): string {
  let end = text.length;
  while (text[end - 1] === char) end--;
  return text.slice(0, end);
}

/** Keeps `count` significant digits. Halves round away from zero. */
export function rounded(number: Digits, count: number): Digits {
  const { digits, point } = number;
  if (count >= digits.length) return number;
  const kept = digits.slice(0, Math.max(count, 0));
  if (count < 0 || digits[count]! < "5")
    return { ...number, digits: withoutTrailing("0", kept), point: kept ? point : 0 };
  const stem = withoutTrailing("9", kept);
  if (!stem) return { ...number, digits: "1", point: point + 1 };
  return { ...number, digits: stem.slice(0, -1) + (Number(stem.at(-1)) + 1) };
}

export const scaled = (number: Digits, power: number): Digits =>
  number.digits ? { ...number, point: number.point + power } : number;

/** The digits before and after the point. Either is empty when it is zero. */
export function sidesOf({ digits, point }: Digits): [whole: string, fraction: string] {
  if (point <= 0) return ["", "0".repeat(-point) + digits];
  return [digits.slice(0, point).padEnd(point, "0"), digits.slice(point)];
}

export const withPoint = (whole: string, fraction: string): string => (fraction ? `${whole}.${fraction}` : whole);

export const exponentText = (exponent: number, width: number, plus = "+"): string =>
  (exponent < 0 ? "-" : plus) + String(Math.abs(exponent)).padStart(width, "0");

/** The "G" format, without the sign: in full, unless that needs over `precision` whole digits or many zeros. */
export function generalText(number: Digits, precision: number, letter = "E"): string {
  const { digits, point } = number;
  if (point > precision || point < -3) {
    return withPoint(digits[0]!, digits.slice(1)) + letter + exponentText(point - 1, 2);
  }
  const [whole, fraction] = sidesOf(number);
  return withPoint(whole || "0", fraction);
}

/** The shortest text that reads back as `value`, in .NET's spelling: 1.5, 1E+15, 1E-05. */
export function doubleText(value: number): string {
  const size = Math.abs(value);
  if (!Number.isFinite(value) || (size >= 1e-4 && size < 1e15)) return String(value);
  const number = digitsOf(String(size));
  const sign = value < 0 || Object.is(value, -0) ? "-" : "";
  return sign + generalText(number, Math.max(number.digits.length, DOUBLE_PRECISION));
}
