// Numbered records whose every byte follows from their source and number, so that any damage shows.
import { createHash } from "node:crypto";

export function recordFor(source, number) {
  const digest = createHash("sha1").update(`${source}${number}`).digest("hex");
  return `${source} ${number} "é€" ${digest.repeat(5).slice(0, 20 + (number % 181))}`;
}
