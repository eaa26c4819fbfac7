// Compares what a sink got with what it must get.
import { type Node, type ParseError, parseTree } from "jsonc-parser";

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
  let [first, leftEnd, rightEnd] = [0, expected.length, got.length];
  while (first < leftEnd && first < rightEnd && same(first, first)) first++;
  for (; first < leftEnd && first < rightEnd && same(leftEnd - 1, rightEnd - 1); leftEnd--) rightEnd--;

  // The longest common run from each pair of places on.
  const width = rightEnd - first + 1;
  const size = (leftEnd - first + 1) * width;
  const table = new Uint32Array(size > MAX_PAIRS ? 0 : size);
  const common = (left: number, right: number) => table[(left - first) * width + right - first] ?? 0;
  for (let left = leftEnd - 1; left >= first && table.length > 0; left--) {
    for (let right = rightEnd - 1; right >= first; right--) {
      table[(left - first) * width + right - first] = same(left, right)
        ? common(left + 1, right + 1) + 1
        : Math.max(common(left + 1, right), common(left, right + 1));
    }
  }

  const lines = got.slice(0, first).map((record) => `  ${record}`);
  for (let [left, right] = [first, first]; left < leftEnd || right < rightEnd; ) {
    if (left < leftEnd && right < rightEnd && same(left, right)) {
      lines.push(`  ${got[right++]}`);
      left++;
    } else if (left < leftEnd && (right === rightEnd || common(left + 1, right) >= common(left, right + 1))) {
      lines.push(`- ${expected[left++]!.shown}`);
    } else lines.push(`+ ${got[right++]}`);
  }
  return [...lines, ...got.slice(rightEnd).map((record) => `  ${record}`)];
}

/** The differences, with a little around them. Empty when there are none. */
export function diff(expected: readonly Expected[], got: readonly string[]): string[] {
  const lines = align(expected, got);
  const isShown = (at: number) =>
    at >= 0 && lines.slice(Math.max(0, at - CONTEXT_LINES), at + CONTEXT_LINES + 1).some((line) => line[0] !== " ");
  return lines.flatMap((line, at) => (isShown(at) ? line : isShown(at - 1) ? "  ..." : []));
}
