import type { Span, StepRecord } from "./step.js";

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const ZERO = 0x30;
const EXACT_DIGITS = 15;

export const isDecimal = (text: string) => DECIMAL.test(text);

/** The number in a value of only a few digits, as most are; else -1. */
export function wholeNumberIn(bytes: Uint8Array, { start, end }: Span): number {
  if (end === start || end - start > EXACT_DIGITS) return -1;
  let number = 0;
  for (let at = start; at < end; at++) {
    const digit = bytes[at]! - ZERO;
    if (digit >>> 0 > 9) return -1;
    number = number * 10 + digit;
  }
  return number;
}

/** NaN for a value that is no number, in quotes or not. */
export function numberIn(record: StepRecord, value: Span): number {
  const whole = wholeNumberIn(record.bytes, value);
  if (whole >= 0) return whole;
  const text = record.textOf(value).trim();
  return isDecimal(text) ? Number(text) : Number.NaN;
}
