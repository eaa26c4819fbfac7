import type { Known } from "./known.js";

/** `rivals` are all that are still unmatched, on either side. */
export type Likeness<New, Old> = (fresh: New, old: Old, rivals: { fresh: New[]; old: Old[] }) => boolean;

/**
 * Pairs configured components with known ones, the surest likeness first. Those that the last config had go before
 * those that left earlier, so that an edit is not mistaken for the return of something long gone.
 */
export function match<New, Old extends Known>(
  fresh: readonly New[],
  known: readonly Old[],
  likenesses: readonly Likeness<New, Old>[],
): Map<New, Old> {
  const pairs = new Map<New, Old>();
  for (const absent of [false, true]) {
    const rivals = {
      fresh: fresh.filter((each) => !pairs.has(each)),
      old: known.filter((each) => Boolean(each.absent) === absent),
    };
    for (const isLike of likenesses) {
      for (const each of rivals.fresh) {
        const old = rivals.old.find((other) => isLike(each, other, rivals));
        if (!old) continue;
        pairs.set(each, old);
        rivals.fresh = rivals.fresh.filter((other) => other !== each);
        rivals.old = rivals.old.filter((other) => other !== old);
      }
    }
  }
  return pairs;
}
