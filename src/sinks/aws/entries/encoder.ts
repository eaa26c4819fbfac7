import type { RecordList } from "../../../contracts/destination.js";
import { copyBytes } from "../../../transport/batch/copy.js";
import type { BufferPool } from "../buffer-pool.js";
import { layLines, placeRecords } from "./lines.js";
import type { Spans, Workspace } from "./workspace.js";

/** The most JSON around an entry's data, a random partition key included. */
const ENTRY_FRAME_BYTES = 48;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** How records become the entries of a request. */
export interface Packing {
  /** The JSON before and after the entries. */
  open: string;
  close: string;
  /** Entries have partition keys: each record's from this function, or random ones. An empty key is a random one. */
  keys?: "random" | ((records: RecordList) => string[]);
  /** Records with the same key share an entry while it stays within this many bytes. */
  joinBytes?: number | undefined;
  /** Replaces an entry's data, which is otherwise its lines end to end. It may replace a random key too. */
  repack?: ((entry: Entry) => { data: Uint8Array; key: string }) | undefined;
}

export interface Entry {
  data: Buffer;
  key: string;
  /** `data`, cut into its records. */
  lines(): Buffer[];
}

export interface EntryRequest {
  /** From the pool. */
  body: Buffer;
  entries: number;
  /** The indexes of the records in an entry. */
  recordsOf(entry: number): number[];
}

/** Builds the body of a PutRecords or PutRecordBatch request. */
export function encodeEntries(space: Workspace, pool: BufferPool, packing: Packing, records: RecordList): EntryRequest {
  const { joinBytes, repack } = packing;
  let keys = typeof packing.keys === "function" ? packing.keys(records) : undefined;
  const order = keys && joinBytes ? groupByKey(keys) : undefined;
  if (order) keys = order.map((index) => keys![index]!);

  space.clear();
  if (!joinBytes && !repack) {
    const entries = { ...placeRecords(space, records), bytes: records.bytes + records.count, newlines: 1 as const };
    return { body: frameBody(space, pool, packing, entries, keys), entries: records.count, recordsOf: itself };
  }

  const lines = layLines(space, records, order);
  const firsts = joinBytes ? chooseEntries(space.view(lines), keys, joinBytes) : undefined;
  const firstOf = (entry: number) => (firsts ? (firsts[entry] ?? records.count) : entry);
  let entries = firsts ? joinSpans(space, lines, firsts) : lines;
  if (firsts && keys) keys = firsts.map((first) => keys![first]!);

  if (repack) {
    const [lineSpans, entrySpans] = [space.view(lines), space.view(entries)];
    const slice = (spans: Uint32Array, index: number) => space.memory.subarray(spans[2 * index], spans[2 * index + 1]);
    const packed = range(0, entries.count).map((entry) =>
      repack({
        data: slice(entrySpans, entry),
        key: keys?.[entry] ?? "",
        lines: () => range(firstOf(entry), firstOf(entry + 1)).map((line) => slice(lineSpans, line)),
      }),
    );
    keys = packed.map(({ key }) => key);
    entries = putPieces(
      space,
      packed.map(({ data }) => data),
    );
  }

  const spans = space.view(entries);
  return {
    body: frameBody(space, pool, packing, { ...entries, bytes: spans.at(-1)! - spans[0]!, newlines: 0 }, keys),
    entries: entries.count,
    recordsOf: (entry) => range(firstOf(entry), firstOf(entry + 1)).map((line) => order?.[line] ?? line),
  };
}

const itself = (entry: number) => [entry];
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => from + index);

/** The records' indexes with equal keys together. Each key's records keep their order. */
function groupByKey(keys: readonly string[]): number[] {
  const groups = new Map<string, number[]>(keys.map((key) => [key, []]));
  for (const [index, key] of keys.entries()) groups.get(key)!.push(index);
  return [...groups.values()].flat();
}

/** The first line of each entry. */
function chooseEntries(lines: Uint32Array, keys: readonly string[] | undefined, joinBytes: number): number[] {
  const firsts = [0];
  for (let line = 1, first = 0; line < lines.length / 2; line++) {
    if (lines[2 * line + 1]! - lines[2 * first]! <= joinBytes && keys?.[line] === keys?.[first]) continue;
    first = line;
    firsts.push(first);
  }
  return firsts;
}

function joinSpans(space: Workspace, lines: Spans, firsts: readonly number[]): Spans {
  const entries = space.newSpans(firsts.length);
  const [from, to] = [space.view(lines), space.view(entries)];
  firsts.forEach((first, entry) => {
    to[2 * entry] = from[2 * first]!;
    to[2 * entry + 1] = from[2 * (firsts[entry + 1] ?? lines.count) - 1]!;
  });
  return entries;
}

function putPieces(space: Workspace, pieces: readonly Uint8Array[]): Spans {
  // Measured and joined before anything is reserved: a piece may be a view of the workspace.
  const lengths = pieces.map(({ length }) => length);
  let at = space.put(Buffer.concat(pieces));
  const spans = space.newSpans(pieces.length);
  const view = space.view(spans);
  lengths.forEach((length, index) => {
    view[2 * index] = at;
    at += length;
    view[2 * index + 1] = at;
  });
  return spans;
}

/** All keys are escaped and copied in at once, as one JSON list. */
function putKeys(
  space: Workspace,
  count: number,
  keys: readonly string[] | undefined,
): { spans: Spans; bytes: number } {
  const spans = space.newSpans(count);
  space.view(spans).fill(0);
  if (!keys) return { spans, bytes: 0 };
  const list = Buffer.from(JSON.stringify(keys));
  const at = space.put(list);
  const view = space.view(spans);
  // Each key lies between quotes, after a bracket or a comma.
  for (let entry = 0, end = -1; entry < count; entry++) {
    const start = end + 3;
    for (end = start; list[end] !== QUOTE; end++) if (list[end] === BACKSLASH) end++;
    view[2 * entry] = at + start;
    view[2 * entry + 1] = at + end;
  }
  return { spans, bytes: list.length };
}

/** `bytes` is the size of all their data, newlines included. */
type Entries = Spans & { bytes: number; newlines: 0 | 1 };

function frameBody(space: Workspace, pool: BufferPool, packing: Packing, entries: Entries, keys?: string[]): Buffer {
  const { open, close } = packing;
  const placed = packing.keys && putKeys(space, entries.count, keys);
  const most = Math.ceil((entries.bytes * 4) / 3) + entries.count * ENTRY_FRAME_BYTES + (placed?.bytes ?? 0);
  const at = space.reserve(most);
  const end = space.exports.frame(entries.at, placed?.spans.at ?? 0, entries.count, at, entries.newlines);

  // The one copy after encoding: a socket cannot be left holding memory that the kernel's growth would detach.
  const body = pool.take(open.length + end - at + close.length);
  body.write(open, "latin1");
  copyBytes(space.memory.subarray(at, end), body, open.length);
  body.write(close, body.length - close.length, "latin1");
  return body;
}
