// What the source stored as a history went on, and the files that were left, in a line each.
import { statSync } from "node:fs";
import { basename } from "node:path";

const MARKS = [
  "unread",
  "peeked",
  "glimpse",
  "seal",
  "copy",
  "atHome",
  "seenLeaving",
  "cameUnseen",
  "lost",
  "forerunners",
];

const short = (ms) => Math.floor(ms % 1e5);
const timesOf = (...times) => times.map(short).join("/");

function describeBookmark(key, bookmark) {
  if (!bookmark) return `    ${key.slice(-4)} dropped`;
  const { path, id, offset, born, modified, changed } = bookmark;
  const marks = MARKS.filter((mark) => bookmark[mark]).join(" ");
  return `    ${key.slice(-4)} ${basename(path)} #${id.slice(-4)} at ${offset} ${timesOf(born, modified, changed)} ${marks}`;
}

function describeFile({ path, serial }) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return [];
  const times = timesOf(stats.birthtimeMs, stats.mtimeMs, stats.ctimeMs);
  return `  generation ${serial}: ${basename(path)} #${`${stats.ino}`.slice(-4)} ${stats.size} B ${times}`;
}

/** `events` are checkpoints, and texts that name the steps between them. */
export const traceOf = (events, writers) => [
  ...events.flatMap((event) =>
    typeof event === "string"
      ? `  ${event}`
      : Object.entries(event).flatMap(([key, value]) => (key === "started" ? [] : describeBookmark(key, value))),
  ),
  ...writers.flatMap(({ generations }) => generations.flatMap(describeFile)),
];
