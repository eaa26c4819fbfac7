import { InputError } from "../../../base/errors.js";
import type { Ending } from "../content/gunzip.js";

/** An archive that stops short is taken to be still in the writing until it has been quiet for this long. */
export const UNFINISHED_ARCHIVE_MS = 15_000;

/** What to say of an archive whose text ended this way, after this many lines. Nothing if it is whole. */
export function damageOf(ending: Ending, path: string, lines: number): InputError | undefined {
  if (ending.kind === "whole") return undefined;
  const cause = ending.kind === "damaged" ? ending.cause : "it stops short";
  return new InputError(
    `the archive ${path} is damaged (${cause}), and was read as far as line ${lines}`,
    "replace it with a sound copy; if it is still being written, the rest is read when it comes",
  );
}
