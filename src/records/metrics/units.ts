const SIZES = [
  "Bytes",
  "Kilobytes",
  "Megabytes",
  "Gigabytes",
  "Terabytes",
  "Bits",
  "Kilobits",
  "Megabits",
  "Gigabits",
  "Terabits",
  "Count",
] as const;

/** CloudWatch's units, in its spelling. */
export const UNITS = [
  ...(["Seconds", "Microseconds", "Milliseconds", "Percent", "None"] as const),
  ...SIZES,
  ...SIZES.map((size) => `${size}/Second` as const),
];

export type Unit = (typeof UNITS)[number];
