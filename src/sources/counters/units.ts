import { UNITS, type Unit } from "../../records/metrics/units.js";

export interface Measure {
  unit: Unit;
  /** What a counter's value is divided by, to be in that unit. */
  divisor?: number;
}

const folded = (unit: string) => unit.trim().replace("/", "").toLowerCase();

/** In any case, and with or without the "/". */
export const parseUnit = (written: string): Unit | undefined => UNITS.find((unit) => folded(unit) === folded(written));

const SIZES = [
  [/MBytes|Megabytes/i, "Megabytes"],
  [/KBytes|Kilobytes/i, "Kilobytes"],
  [/Bytes/i, "Bytes"],
] as const;

const TIMES: readonly [RegExp, Measure][] = [
  [/Milliseconds/i, { unit: "Milliseconds" }],
  [/Seconds/i, { unit: "Seconds" }],
  [/100 ns/i, { unit: "Microseconds", divisor: 10 }],
  [/Latency/i, { unit: "Milliseconds" }],
  [/sec\//i, { unit: "Seconds" }],
];

/** The unit is part of a metric's identity in CloudWatch, so these are the AWS agent's rules, in its order. */
export function inferMeasure(counter: string): Measure {
  if (/%|Percent/i.test(counter)) return { unit: "Percent" };
  const size = SIZES.find(([pattern]) => pattern.test(counter))?.[1];
  if (/\/ ?sec|Rate$/i.test(counter) || counter.startsWith("Rate of")) return { unit: `${size ?? "Count"}/Second` };
  if (size) return { unit: size };
  return TIMES.find(([pattern]) => pattern.test(counter))?.[1] ?? { unit: "Count" };
}
