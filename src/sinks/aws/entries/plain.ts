import { randomInt } from "node:crypto";
import type { RecordList } from "../../../contracts/destination.js";
import type { Packing } from "./encoder.js";

const NEWLINE = Buffer.from("\n");

export interface PlainEntry {
  data: Uint8Array;
  key: string;
  /** The indexes of its records. */
  records: number[];
}

/** The entries of a request as objects, for the SDK. It shares no code with the encoder, which is tested against it. */
export function plainEntries({ keys: keysOf, joinBytes = 0, repack }: Packing, list: RecordList): PlainEntry[] {
  const lines = list.runs.flatMap(({ batch, from, to }) =>
    Array.from({ length: to - from }, (_, at) => Buffer.concat([batch.record(from + at), NEWLINE])),
  );
  const keys = typeof keysOf === "function" ? keysOf(list) : [];
  const groups = new Map<string | number, { key: string; bytes: number; records: number[] }[]>();
  lines.forEach(({ length }, index) => {
    const key = keys[index] ?? "";
    const name = joinBytes ? key : index;
    const group = groups.get(name) ?? [];
    groups.set(name, group);
    const last = group.at(-1);
    if (last && last.bytes + length <= joinBytes) {
      last.bytes += length;
      last.records.push(index);
    } else group.push({ key, bytes: length, records: [index] });
  });
  return [...groups.values()].flat().map(({ key, records }) => {
    const own = records.map((index) => lines[index]!);
    const entry = { data: own.length === 1 ? own[0]! : Buffer.concat(own), key, lines: () => own };
    const packed = repack?.(entry) ?? entry;
    return { data: packed.data, key: packed.key || String(randomInt(2 ** 32)), records };
  });
}
