/** PDH's calls in plain terms. Any of them may load and run a vendor's library, so each runs on another thread. */
import type { KoffiFunc } from "koffi";
import { wideStringAt } from "../../platform/win32/decode.js";
import { callAsync, Win32Error } from "../../platform/win32/errors.js";
import {
  ERROR_INSUFFICIENT_BUFFER,
  ERROR_INVALID_DATA,
  ERROR_MORE_DATA,
  ERROR_SUCCESS,
} from "../../platform/win32/layouts.js";
import { OutputBuffer, outputBytes } from "../../platform/win32/memory.js";
import { pdh } from "./bindings.js";
import * as api from "./layouts.js";
import { PDH_FMT_COUNTERVALUE_ITEM_W as ITEM, PDH_FMT_COUNTERVALUE as VALUE } from "./layouts.js";

const FORMAT = api.PDH_FMT_DOUBLE | api.PDH_FMT_NOSCALE | api.PDH_FMT_NOCAP100;
const MAX_LIST_CHARS = 8 << 20;
/** These spoil one sample, and say nothing of the next. */
const PASSING = new Set([
  api.PDH_CSTATUS_NO_INSTANCE,
  api.PDH_NO_DATA,
  api.PDH_CALC_NEGATIVE_DENOMINATOR,
  api.PDH_CALC_NEGATIVE_TIMEBASE,
  api.PDH_CALC_NEGATIVE_VALUE,
  api.PDH_CSTATUS_INVALID_DATA,
  api.PDH_INVALID_DATA,
]);

const status = async <A extends unknown[]>(call: KoffiFunc<(...args: A) => number>, ...args: A) =>
  (await callAsync(call, ...args)).result;

function check(call: string, code: number): void {
  if (code !== ERROR_SUCCESS) throw new Win32Error(call, code, "pdh");
}

/** PDH tells the size that it needs only to a caller that offers no room at all. */
const fill = (output: OutputBuffer, call: (buffer: Buffer | null, size: Uint32Array) => Promise<number>) =>
  output.fillAsync(async (buffer, size) => {
    size[0] = 0;
    const asked = await call(null, size);
    if (asked !== api.PDH_MORE_DATA) return asked;
    if (size[0] > buffer.length) return ERROR_INSUFFICIENT_BUFFER;
    size[0] = buffer.length;
    const code = await call(buffer, size);
    if (code !== api.PDH_MORE_DATA) return code;
    size[0] = 0;
    return ERROR_INSUFFICIENT_BUFFER;
  });

const multiString = (bytes: Buffer) => bytes.toString("utf16le").split("\0");

/** Writes the handle to `query`. */
export async function openQuery(query: BigUint64Array): Promise<void> {
  check("PdhOpenQuery", await status(pdh().PdhOpenQueryW, null, 0, query));
}

export const closeQuery = (query: bigint) => status(pdh().PdhCloseQuery, query);

/** Takes a path in English, or else in the machine's language. Undefined when PDH refuses both. */
export async function addCounter(query: bigint, englishPath: string, localPath?: string): Promise<bigint | undefined> {
  const counter = new BigUint64Array(1);
  let code = await status(pdh().PdhAddEnglishCounterW, query, englishPath, 0, counter);
  if (code !== ERROR_SUCCESS && localPath) code = await status(pdh().PdhAddCounterW, query, localPath, 0, counter);
  return code === ERROR_SUCCESS ? counter[0] : undefined;
}

export const removeCounter = (counter: bigint) => status(pdh().PdhRemoveCounter, counter);

/** The counter's path in the machine's language, perhaps with the machine's name before it. */
export async function localPathOf(counter: bigint): Promise<string> {
  const info = new OutputBuffer();
  check(
    "PdhGetCounterInfo",
    await fill(info, (buffer, size) => status(pdh().PdhGetCounterInfoW, counter, 0, size, buffer)),
  );
  return wideStringAt(info.bytes, info.follow(api.PDH_COUNTER_INFO_W.szFullPath) ?? info.bytes.length);
}

/** PDH lists what it saw first, until it is told to look again. */
export const refreshObjects = () =>
  status(pdh().PdhEnumObjectsW, null, null, null, Uint32Array.of(0), api.PERF_DETAIL_WIZARD, 1);

/** Names are in the machine's language. Undefined when there is no such object. */
export async function listObject(object: string): Promise<{ counters: string[]; hasInstances: boolean } | undefined> {
  const [counterChars, instanceChars] = [Uint32Array.of(0), Uint32Array.of(0)];
  const list = (counters: Buffer | null, instances: Buffer | null) =>
    status(
      pdh().PdhEnumObjectItemsW,
      null,
      null,
      object,
      counters,
      counterChars,
      instances,
      instanceChars,
      api.PERF_DETAIL_WIZARD,
      0,
    );
  const asked = await list(null, null);
  if (asked === api.PDH_CSTATUS_NO_OBJECT) return undefined;
  if (asked !== api.PDH_MORE_DATA) check("PdhEnumObjectItems", asked);
  if (counterChars[0]! + instanceChars[0]! > MAX_LIST_CHARS) check("PdhEnumObjectItems", ERROR_INVALID_DATA);
  const hasInstances = instanceChars[0]! > 0;
  // Room for instances that appear between the two calls.
  instanceChars[0]! *= 2;
  const counters = outputBytes(2 * counterChars[0]!);
  check("PdhEnumObjectItems", await list(counters, hasInstances ? outputBytes(2 * instanceChars[0]!) : null));
  return { counters: multiString(counters).filter(Boolean), hasInstances };
}

/** The machine's counter names, by index, in English or in its own language. Empty when they cannot be read. */
export async function nameTable(language: "english" | "local"): Promise<Map<string, string>> {
  const key = language === "english" ? api.HKEY_PERFORMANCE_TEXT : api.HKEY_PERFORMANCE_NLSTEXT;
  const table = new OutputBuffer(1 << 20);
  await table.fillAsync(async (buffer, size) => {
    const code = await status(pdh().RegQueryValueExW, key, "Counter", null, null, buffer, size);
    if (code !== ERROR_MORE_DATA) return code;
    // The performance keys do not say how much they need.
    size[0] = 2 * buffer.length;
    return ERROR_INSUFFICIENT_BUFFER;
  });
  const texts = multiString(table.bytes);
  return new Map(texts.flatMap((text, at) => (at % 2 === 1 && text ? [[texts[at - 1]!, text]] : [])));
}

export async function collect(query: bigint): Promise<void> {
  const code = await status(pdh().PdhCollectQueryData, query);
  if (!PASSING.has(code)) check("PdhCollectQueryData", code);
}

export interface Reading {
  instance?: string;
  /** Undefined when this sample of it is not valid. */
  value: number | undefined;
}

function valueAt(bytes: Buffer, at: number): number | undefined {
  const code = bytes.readUInt32LE(at + VALUE.CStatus);
  const value = bytes.readDoubleLE(at + VALUE.doubleValue);
  const valid = code === api.PDH_CSTATUS_VALID_DATA || code === api.PDH_CSTATUS_NEW_DATA;
  return valid && Number.isFinite(value) ? value : undefined;
}

/** Undefined, here and in `readInstances`: PDH has nothing this time. */
export async function readSingle(counter: bigint): Promise<Reading[] | undefined> {
  const bytes = Buffer.alloc(VALUE.size);
  const code = await status(pdh().PdhGetFormattedCounterValue, counter, FORMAT, null, bytes);
  const reason = code === api.PDH_INVALID_DATA ? bytes.readUInt32LE(VALUE.CStatus) : code;
  if (reason === api.PDH_CSTATUS_NO_OBJECT || reason === api.PDH_CSTATUS_NO_COUNTER)
    check("PdhGetFormattedCounterValue", reason);
  if (PASSING.has(code)) return undefined;
  check("PdhGetFormattedCounterValue", code);
  return [{ value: valueAt(bytes, 0) }];
}

/** Instances of one name are told apart as "name", "name#1", "name#2". */
export async function readInstances(counter: bigint, items: OutputBuffer): Promise<Reading[] | undefined> {
  const count = Uint32Array.of(0);
  const code = await fill(items, (buffer, size) =>
    status(pdh().PdhGetFormattedCounterArrayW, counter, FORMAT, size, count, buffer),
  );
  if (PASSING.has(code)) return undefined;
  check("PdhGetFormattedCounterArray", code);
  const { bytes } = items;
  if (count[0]! * ITEM.size > bytes.length) check("PdhGetFormattedCounterArray", ERROR_INVALID_DATA);
  const seen = new Map<string, number>();
  return Array.from({ length: count[0]! }, (_, index) => {
    const name = wideStringAt(bytes, items.follow(index * ITEM.size + ITEM.szName) ?? bytes.length);
    const earlier = seen.get(name) ?? 0;
    seen.set(name, earlier + 1);
    return {
      instance: earlier ? `${name}#${earlier}` : name,
      value: valueAt(bytes, index * ITEM.size + ITEM.FmtValue),
    };
  });
}
