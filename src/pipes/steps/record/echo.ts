// An event's message is made by inserting its data into a sentence, and nothing tells where. So what is hidden in the
// one is sought in the other by its value.
import { jsonString, unquote } from "../../../platform/dotnet/json-text.js";
import { xmlText } from "../../../records/parsers/field-text.js";
import { ALPHANUMERIC, merged } from "../detect/bytes.js";
import type { Masker, Span } from "../step.js";
import { leavesOf } from "./json-spans.js";

/** A shorter value counts only as a word of its own. */
const DISTINCT_BYTES = 4;

const spellingsOf = (text: string) => [
  text,
  jsonString(text).slice(1, -1),
  xmlText(text),
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;"),
  text.replace(/[&<>'"]/g, (char) => (char === "'" ? "&apos;" : xmlText(char))),
];

/** The texts in a value. */
export function textsIn(bytes: Buffer, { start, end, isJson }: Span): string[] {
  if (!isJson) return [bytes.toString(undefined, start, end)];
  return leavesOf(bytes, start, end)
    .map((leaf) => bytes.toString(undefined, leaf.start, leaf.end))
    .flatMap((json) => (json[0] === '"' ? unquote(json) : json === "null" ? [] : json));
}

export function echoOf(secrets: readonly string[], replacement: string): Masker {
  const telling = secrets.filter((text) => /[\p{L}\p{N}]/u.test(text));
  const needles = [...new Set(telling.flatMap(spellingsOf))].map((text) => Buffer.from(text));
  function find(bytes: Buffer, start: number, end: number): number[] {
    const text = bytes.subarray(start, end);
    const hits: number[] = [];
    for (const needle of needles) {
      for (let at = text.indexOf(needle); at >= 0; at = text.indexOf(needle, at + needle.length)) {
        const isInWord = ALPHANUMERIC[text[at - 1] ?? 0] || ALPHANUMERIC[text[at + needle.length] ?? 0];
        if (needle.length >= DISTINCT_BYTES || !isInWord) hits.push(start + at, start + at + needle.length);
      }
    }
    return merged(hits);
  }
  return { find, needsNoEdges: true, masksNames: false, replacement };
}
