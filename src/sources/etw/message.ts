/** `FormattedMessage`, with values spelled as the AWS agent spells them for en-US. */
import { compileDateFormat } from "../../platform/dotnet/date-format.js";
import { compileNumberFormat } from "../../platform/dotnet/number-format.js";
import { printValue } from "../../platform/dotnet/print-value.js";
import { TICKS_PER_MS, type Time } from "../../platform/dotnet/time.js";
import { datumJson } from "./datum-text.js";
import type { Datum } from "./payload.js";
import { unsignedOf } from "./scalars.js";
import { type Field, IN, type Schema, type ValueMap } from "./schema.js";

const SHOWN_BYTES = 16;
/** A template may repeat one long insert any number of times. */
const MAX_MESSAGE_CHARS = 1 << 20;
const UNGROUPED: ReadonlySet<number | undefined> = new Set([IN.Int8, IN.UInt8, IN.Int16, IN.UInt16]);

const threeDecimals = compileNumberFormat("N3");
const timeOfDay = compileDateFormat("HH:mm:ss.ffffff");

function grouped(integer: bigint): string {
  const digits = String(integer);
  const first = integer < 0n ? 2 : 1;
  let [text, end] = ["", digits.length];
  for (; end - 3 >= first; end -= 3) text = `,${digits.slice(end - 3, end)}${text}`;
  return digits.slice(0, end) + text;
}

function mapped(value: bigint, { bits, names }: ValueMap): string | undefined {
  if (value > 0xffffffffn) return undefined;
  const number = Number(value);
  if (!bits || number === 0) return names.find(([key]) => key === number)?.[1];
  const set = names.filter(([mask]) => mask !== 0 && (number & mask) >>> 0 === mask);
  const rest = set.reduce((left, [mask]) => left & ~mask, number) >>> 0;
  return [...set.map(([, name]) => name), ...(rest ? [`0x${rest.toString(16)}`] : [])].join("|");
}

function integerText(value: bigint, field: Field): string {
  const name = field.map && mapped(unsignedOf(value, field), field.map);
  if (name) return name;
  if (field.inType === IN.Pointer || field.inType === IN.SizeT) return `0x${value.toString(16).padStart(8, "0")}`;
  return UNGROUPED.has(field.inType) ? String(value) : grouped(value);
}

function timeText(time: Time, startedAt: number): string {
  const sinceMs = time.epochMs - startedAt + time.ticks / TICKS_PER_MS;
  return sinceMs < 0 ? printValue(time) : `${timeOfDay(time)} (${threeDecimals(sinceMs)} MSec)`;
}

function insertText(datum: Datum, field: Field, startedAt: number): string {
  if (typeof datum === "bigint") return integerText(datum, field);
  if (typeof datum === "number") return threeDecimals(datum);
  if (typeof datum !== "object" || datum === null) return printValue(datum);
  if (Buffer.isBuffer(datum)) {
    return datum.toString("hex", 0, SHOWN_BYTES).toUpperCase() + (datum.length > SHOWN_BYTES ? "..." : "");
  }
  return Array.isArray(datum) || datum instanceof Map ? datumJson(datum) : timeText(datum, startedAt);
}

export type MessageFormat = (inserts: readonly Datum[], startedAt: number) => string | null;

/** An insert that the event lacks stays as it is written. */
export function compileMessage({ message, fields = [] }: Schema): MessageFormat {
  if (message === undefined) return () => null;
  const pieces = message.split(/%(\d+)/);
  return (inserts, startedAt) => {
    let text = pieces[0]!;
    for (let at = 1; at < pieces.length; at += 2) {
      const index = Number(pieces[at]) - 1;
      const datum = text.length < MAX_MESSAGE_CHARS ? inserts[index] : undefined;
      text += datum === undefined ? `%${pieces[at]}` : insertText(datum, fields[index]!, startedAt);
      text += pieces[at + 1];
    }
    return text;
  };
}
