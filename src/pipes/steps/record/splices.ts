// Turns what a masker finds into replacements that leave JSON and XML well formed.
import { jsonString } from "../../../platform/dotnet/json-text.js";
import { xmlText } from "../../../records/parsers/field-text.js";
import { merged } from "../detect/bytes.js";
import type { Masker, Span } from "../step.js";
import { BACKSLASH, leavesOf, QUOTE } from "./json-spans.js";

/** `text` takes the place of these bytes. */
export interface Splice {
  start: number;
  end: number;
  text: string;
}

/** The stretch that one value has in a structured text. */
interface Slot {
  /** Where its name begins. */
  lead: number;
  start: number;
  end: number;
  kind: "name" | "string" | "bare";
}

const XML_SLOT = /<[^\s<>]*|>[^<]*|"[^"]*"|'[^']*'/g;

function jsonSlots(bytes: Buffer, span: Span): Slot[] {
  const slots: Slot[] = [];
  for (const { nameStart: lead, nameEnd, start, end } of leavesOf(bytes, span.start, span.end)) {
    if (nameEnd > lead) slots.push({ lead: lead + 1, start: lead + 1, end: nameEnd - 1, kind: "name" });
    if (end === start) continue;
    if (bytes[start] !== QUOTE) slots.push({ lead, start, end, kind: "bare" });
    else slots.push({ lead: nameEnd > lead ? lead : start + 1, start: start + 1, end: end - 1, kind: "string" });
  }
  return slots;
}

function xmlSlots(bytes: Buffer): Slot[] {
  let lead = 0;
  return [...bytes.toString("latin1").matchAll(XML_SLOT)].flatMap(({ 0: token, index }): Slot | [] => {
    if (token[0] === "<") lead = index;
    const end = index + token.length - (token[0] === ">" ? 0 : 1);
    return token[0] === "<" ? [] : { lead, start: index + 1, end, kind: "string" };
  });
}

/** The parts of the hits, from the one at `first` on, that lie from `start` to `end`. */
export function clipped(hits: readonly number[], start: number, end: number, first = 0): number[] {
  const parts: number[] = [];
  for (let at = first; at < hits.length && hits[at]! < end; at += 2) {
    if (hits[at + 1]! > start) parts.push(Math.max(hits[at]!, start), Math.min(hits[at + 1]!, end));
  }
  return parts;
}

/** Gives each slot's hits, when asked in order. A pattern that saw more than one member could run on into the next. */
function hitsBySlot(bytes: Buffer, span: Span, masker: Masker): (slot: Slot) => number[] {
  if (!masker.needsNoEdges) {
    return ({ lead, start, end, kind }) => {
      const own = masker.find(bytes, start, end);
      if (own.length > 0 || lead === start) return own;
      return clipped(masker.find(bytes, lead, kind === "bare" ? end : end + 1), start, end);
    };
  }
  const hits = masker.find(bytes, span.start, span.end);
  let first = 0;
  return ({ start, end }) => {
    while (first < hits.length && hits[first + 1]! <= start) first += 2;
    return clipped(hits, start, end, first);
  };
}

/** Widens the hits in a JSON string, so that none divides an escape. */
function aroundEscapes(bytes: Buffer, start: number, hits: number[]): number[] {
  let at = start;
  const widened = hits.map((offset, index) => {
    for (;;) {
      const size = bytes[at] !== BACKSLASH ? 1 : bytes[at + 1] === 0x75 ? 6 : 2;
      if (at + size > offset) return at < offset && index % 2 === 1 ? at + size : at;
      at += size;
    }
  });
  return merged(widened);
}

/** Those that would change nothing are left out. */
export function replacing(bytes: Buffer, hits: readonly number[], text: string, splices: Splice[] = []): Splice[] {
  for (let at = 0; at < hits.length; at += 2) {
    const start = hits[at]!;
    const end = hits[at + 1]!;
    const isSame = bytes[start] === text.charCodeAt(0) && bytes.toString(undefined, start, end) === text;
    if (end > start && !isSame) splices.push({ start, end, text });
  }
  return splices;
}

export function splicesIn(bytes: Buffer, span: Span, masker: Masker): Splice[] {
  if (!span.isJson) return replacing(bytes, masker.find(bytes, span.start, span.end), masker.replacement);
  const hitsIn = hitsBySlot(bytes, span, masker);
  const quoted = jsonString(masker.replacement);
  const splices: Splice[] = [];
  for (const slot of jsonSlots(bytes, span)) {
    const hits = slot.kind === "name" && !masker.masksNames ? [] : hitsIn(slot);
    if (hits.length === 0) continue;
    if (slot.kind === "bare") splices.push({ start: slot.start, end: slot.end, text: quoted });
    else replacing(bytes, aroundEscapes(bytes, slot.start, hits), quoted.slice(1, -1), splices);
  }
  return splices;
}

function xmlSplices(bytes: Buffer, span: Span, masker: Masker): Splice[] {
  const hitsIn = hitsBySlot(bytes, span, masker);
  const text = xmlText(masker.replacement).replaceAll("'", "&apos;");
  return xmlSlots(bytes).flatMap((slot) => replacing(bytes, hitsIn(slot), text));
}

/** For a text that is no part of the table. */
export function masked(text: string, syntax: "text" | "json" | "xml", masker: Masker): string {
  const bytes = Buffer.from(text);
  const span = { start: 0, end: bytes.length, isJson: syntax === "json" };
  let [result, at] = ["", 0];
  for (const splice of (syntax === "xml" ? xmlSplices : splicesIn)(bytes, span, masker)) {
    result += bytes.toString(undefined, at, splice.start) + splice.text;
    at = splice.end;
  }
  return at === 0 ? text : result + bytes.toString(undefined, at);
}
