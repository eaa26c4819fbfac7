// Between a pipe's record and the plain object that a module works on. Only what differs is written back, so every
// other value keeps its bytes, such as a number that is too long for JavaScript.

import { isDeepStrictEqual } from "node:util";
import type { StepRecord as PlainRecord } from "../../../contracts/module-api.js";
import { UnparsableRecord } from "../../../contracts/parser.js";
import { FIRST_MS, LAST_MS } from "../../../platform/dotnet/time.js";
import type { Value } from "../../../platform/dotnet/value.js";
import { sortOf } from "../../../platform/modules/thrown.js";
import type { Outcome, StepRecord } from "../step.js";

type Fields = PlainRecord["fields"];
/** No value: the field is removed. */
type Edit = [path: string, value?: Value];

interface Before {
  text: string;
  fields: Fields;
  epochMs: number;
  json: string;
}

function isPlain(value: unknown): value is Fields {
  const prototype = typeof value === "object" && value !== null ? Object.getPrototypeOf(value) : undefined;
  return prototype === Object.prototype || prototype === null;
}

/** `given` is a copy with no tie to the record, as a module may keep it while the next is still unmasked. */
export function snapshotOf(record: StepRecord): { before: Before; given: PlainRecord } {
  const [text, json, { epochMs }] = [record.text(), record.json(), record.time()];
  const fields = JSON.parse(json) as Fields;
  const isFlat = Object.values(fields).every((value) => typeof value !== "object" || value === null);
  return {
    before: { text, fields, epochMs, json },
    given: { text, fields: isFlat ? { ...fields } : JSON.parse(json), time: new Date(epochMs) },
  };
}

const wrong = (what: string, fix: string) => new UnparsableRecord(`it returned ${what}. Fix: ${fix}`);

function fieldValueOf(value: unknown): Value {
  if (typeof value === "string") return value;
  const json = typeof value === "bigint" ? String(value) : value instanceof Promise ? undefined : JSON.stringify(value);
  if (json === undefined) throw wrong(`a field that is ${sortOf(value)}`, "give fields JSON values");
  return { json };
}

const STRING_OR_NUMBER = /"(?:[^"\\]+|\\.)*"|-?\d[\d.eE+-]*/g;

/** A long id that a module has copied was rounded on the way, and gets its digits back unless two could be meant. */
function withAllDigits(value: Value, original: string): Value {
  if (typeof value !== "object" || value === null || !("json" in value) || !/\d{16}|e\+/.test(value.json)) return value;
  const long = new Set(original.match(STRING_OR_NUMBER)?.filter((token) => /^-?\d{16,}$/.test(token)));
  const json = value.json.replace(STRING_OR_NUMBER, (token) => {
    const meant = [...long].filter((digits) => String(Number(digits)) === token);
    return meant.length === 1 ? meant[0]! : token;
  });
  return { json };
}

const namesIn = (before: Fields, after: Fields) => [...Object.keys(before), ...Object.keys(after)];
const own = (fields: Fields, name: string) => (Object.hasOwn(fields, name) ? fields[name] : undefined);

function collectEdits(before: Fields, after: Fields, prefix: string, edits: Edit[]): void {
  for (const name of Object.keys(before)) if (own(after, name) === undefined) edits.push([prefix + name]);
  for (const name of Object.keys(after)) {
    const [was, is] = [own(before, name), after[name]];
    if (is === was || is === undefined) continue;
    // A name with a dot in it would make a path ambiguous.
    const hasPaths =
      isPlain(was) &&
      isPlain(is) &&
      namesIn(was, is).every((inner) => inner !== "" && !inner.includes(".")) &&
      namesIn(before, after).every((other) => !other.startsWith(`${name}.`));
    if (hasPaths) collectEdits(was, is, `${prefix}${name}.`, edits);
    else if (!isDeepStrictEqual(was, is)) edits.push([prefix + name, fieldValueOf(is)]);
  }
}

/** A new text comes first, and changes to fields then show in it. Throws an `UnparsableRecord`. */
export function applyChanges(record: StepRecord, before: Before, result: unknown): Outcome {
  if (!isPlain(result)) throw wrong(sortOf(result), "return the record, or null to discard it");
  const { text = before.text, fields = before.fields, time, ...strays } = result;
  if (Object.keys(strays).length > 0 || (result.text ?? result.fields) === undefined) {
    throw wrong("an object that is not { text, fields, time }", "return the record, with new values in its fields");
  }
  if (typeof text !== "string") throw wrong(`a text that is ${sortOf(text)}`, "make it a string");
  if (!isPlain(fields)) throw wrong(`fields that are ${sortOf(fields)}`, "make them a plain object");
  const epochMs = time instanceof Date ? time.getTime() : (time ?? before.epochMs);
  if (typeof epochMs !== "number" || !(epochMs >= FIRST_MS && epochMs <= LAST_MS)) {
    throw wrong("a time that is no valid Date", "use new Date(...)");
  }
  const edits: Edit[] = [];
  collectEdits(before.fields, fields, "", edits);

  if (text !== before.text) record.editText(text);
  for (const [path, value] of edits) {
    if (value === undefined) record.remove(path);
    else record.set(path, withAllDigits(value, before.json));
  }
  if (epochMs !== before.epochMs) record.setTime(Math.floor(epochMs));
  return text !== before.text || edits.length > 0 || epochMs !== before.epochMs ? "changed" : "unchanged";
}
