// Compares what a sink got with what it must get.

import { type Node, type ParseError, parseTree } from "jsonc-parser";
import { commonRun } from "../../base/common-run.js";

export interface Expected {
  shown: string;
  /** For an object: its JSON with sorted keys. Text must match exactly. */
  sorted?: string;
}

/** Past this many pairs, the records between the first and the last difference are all shown. */
const MAX_PAIRS = 4 << 20;
const CONTEXT_LINES = 2;

/** Numbers keep their digits, which `JSON.parse` would round. */
function compact(node: Node, text: string, sort: boolean): string {
  if (node.type === "string") return JSON.stringify(node.value);
  if (!node.children) return text.slice(node.offset, node.offset + node.length);
  const parts = node.children.map((child) => compact(child, text, sort));
  if (node.type === "property") return parts.join(":");
  return node.type === "array" ? `[${parts.join(",")}]` : `{${(sort ? parts.sort() : parts).join(",")}}`;
}

export const expectedJson = (node: Node, text: string): Expected => ({
  shown: compact(node, text, false),
  sorted: compact(node, text, true),
});

function sortedJson(record: string): string | undefined {
  const errors: ParseError[] = [];
  const node = parseTree(record, errors, { disallowComments: true });
  return node && errors.length === 0 ? compact(node, record, true) : undefined;
}

/** Lines that begin with "-" for a record that is missing, "+" for one too many, and " " for one that is right. */
function align(expected: readonly Expected[], got: readonly string[]): string[] {
  const sorted = expected.some((each) => each.sorted) ? got.map(sortedJson) : [];
  const same = (left: number, right: number) =>
    expected[left]!.sorted ? expected[left]!.sorted === sorted[right] : expected[left]!.shown === got[right];
  const places = commonRun([expected.length, got.length], same, MAX_PAIRS);
  const lines: string[] = [];
  let next = 0;
  for (const [left, place] of [...places, got.length].entries()) {
    while (next < place) lines.push(`+ ${got[next++]}`);
    if (left < expected.length) lines.push(place < 0 ? `- ${expected[left]!.shown}` : `  ${got[next++]}`);
  }
  return lines;
}

/** The differences, with a little around them. Empty when there are none. */
export function diff(expected: readonly Expected[], got: readonly string[]): string[] {
  const lines = align(expected, got);
  const isShown = (at: number) =>
    at >= 0 && lines.slice(Math.max(0, at - CONTEXT_LINES), at + CONTEXT_LINES + 1).some((line) => line[0] !== " ");
  return lines.flatMap((line, at) => (isShown(at) ? line : isShown(at - 1) ? "  ..." : []));
}
