// Numbered records whose every byte follows from their source and number, so that any damage shows.
import { createHash } from "node:crypto";

/** Records bear these in turn, and filters choose by them. So the pipes between one source and sink can be told apart. */
export const TAGS = ["w", "x", "y", "z"];

export const tagOf = (number) => TAGS[number % TAGS.length];

/** The first number from `from` on that bears the tag. */
export const firstWith = (tag, from) => from + ((TAGS.indexOf(tag) - (from % TAGS.length) + TAGS.length) % TAGS.length);

export function recordFor(source, number) {
  const digest = createHash("sha1").update(`${source}${number}`).digest("hex");
  return `${source} ${number} ${tagOf(number)} "é€" ${digest.repeat(5).slice(0, 20 + (number % 181))}`;
}
