import { UNITS, type Unit } from "../records/metrics/units.js";

/** By their lower-case spelling. Where case tells bits from bytes, `BIT_SYMBOLS` comes first. */
const SHORT: Readonly<Record<string, string>> = {
  s: "Seconds",
  sec: "Seconds",
  ms: "Milliseconds",
  msec: "Milliseconds",
  millis: "Milliseconds",
  us: "Microseconds",
  µs: "Microseconds",
  "%": "Percent",
  pct: "Percent",
  b: "Bytes",
  kb: "Kilobytes",
  mb: "Megabytes",
  gb: "Gigabytes",
  tb: "Terabytes",
};
const BIT_SYMBOLS: Readonly<Record<string, string>> = {
  Kb: "Kilobits",
  Mb: "Megabits",
  Gb: "Gigabits",
  Tb: "Terabits",
};

/** The CloudWatch unit that `written` stands for: in any case, in the singular, or as a symbol such as "ms". */
export function meantUnit(written: string): Unit | undefined {
  const [, measure = "", rate] = /^\s*(.*?)\s*((?:\/|per)\s*s(?:ec(?:ond)?)?)?\s*$/is.exec(written) ?? [];
  const name = String(BIT_SYMBOLS[measure] ?? SHORT[measure.toLowerCase()] ?? measure).toLowerCase();
  const spellings = [name, `${name}s`].map((each) => (rate ? `${each}/second` : each));
  return UNITS.find((unit) => spellings.includes(unit.toLowerCase()));
}
