// Words for what a user's module throws or returns, which may be anything.
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";

export const WITHHELD = "the message is withheld, as later steps hide data";
const MAX_LENGTH = 500;

/** The sort of a value, and never its content. */
export function sortOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return "an array";
  if (value instanceof Promise) return "a promise";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

/** The innermost place in the user's own files, as "path:line". */
export function placeOfThrow(error: unknown): string | undefined {
  const stack = error instanceof Error ? String(error.stack) : "";
  const frames = [...stack.matchAll(/(?:^ +at .*?|^)(file:\/\/\/\S+?\.m?js):(\d+)/gm)];
  const [, url, line] = frames.find(([, each]) => !each!.includes("/node_modules/")) ?? frames[0] ?? [];
  try {
    return url && `${fileURLToPath(url)}:${line}`;
  } catch {
    // The error's message only looked like a frame.
    return undefined;
  }
}

function wordsOf(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return typeof error === "string" ? error : inspect(error, { breakLength: Infinity });
  const own = `${error.name === "Error" ? "" : `${error.name}: `}${error.message || (error as { code?: string }).code}`;
  // All that `fetch` says by itself is "fetch failed".
  return error.cause === undefined || depth > 1 ? own : `${own}: ${wordsOf(error.cause, depth + 1)}`;
}

export function describeThrow(error: unknown): string {
  const place = placeOfThrow(error);
  return `${wordsOf(error).slice(0, MAX_LENGTH)}${place ? ` (${place})` : ""}`;
}
