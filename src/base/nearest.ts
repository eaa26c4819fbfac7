import { distance } from "fastest-levenshtein";

const MAX_LISTED = 16;
/** Past these, the search could take longer than its answer is worth. */
const MAX_LENGTH = 200;
const MAX_CANDIDATES = 500;

/** Full-width letters, as East Asian keyboards type them, count as plain ones. */
const folded = (text: string) => text.normalize("NFKC").toLowerCase();

/** The candidate that `written` is probably a slip for. */
export function nearest(written: string, candidates: readonly string[]): string | undefined {
  if (written.length > MAX_LENGTH || candidates.length > MAX_CANDIDATES) return undefined;
  const word = folded(written).trim();
  let best: string | undefined;
  let least = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) >= least) continue;
    const edits = distance(word, folded(candidate));
    if (edits < least && edits < word.length) [best, least] = [candidate, edits];
  }
  const extendsWord = (candidate: string) => word.length > 3 && candidate.toLowerCase().includes(word);
  return best ?? candidates.find(extendsWord);
}

export const oneOf = (candidates: readonly string[]) =>
  `one of ${candidates.slice(0, MAX_LISTED).join(", ")}${candidates.length > MAX_LISTED ? ", ..." : ""}`;
