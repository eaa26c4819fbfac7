/**
 * Lines two lists up by the longest run of items that they share. Gives, for each item on the left, its place on the
 * right, or -1. Where more than `maxPairs` would have to be compared, only the lists' two ends are.
 */
export function commonRun(
  [leftCount, rightCount]: readonly [number, number],
  same: (left: number, right: number) => boolean,
  maxPairs: number,
): number[] {
  const places = new Array<number>(leftCount).fill(-1);
  let [first, leftEnd, rightEnd] = [0, leftCount, rightCount];
  for (; first < leftEnd && first < rightEnd && same(first, first); first++) places[first] = first;
  while (leftEnd > first && rightEnd > first && same(leftEnd - 1, rightEnd - 1)) places[--leftEnd] = --rightEnd;
  const width = rightEnd - first + 1;
  if ((leftEnd - first + 1) * width > maxPairs) return places;

  // The longest common run from each pair of places on.
  const runs = new Uint32Array((leftEnd - first + 1) * width);
  const run = (left: number, right: number) => runs[(left - first) * width + right - first]!;
  for (let left = leftEnd - 1; left >= first; left--) {
    for (let right = rightEnd - 1; right >= first; right--) {
      runs[(left - first) * width + right - first] = same(left, right)
        ? run(left + 1, right + 1) + 1
        : Math.max(run(left + 1, right), run(left, right + 1));
    }
  }
  for (let [left, right] = [first, first]; left < leftEnd && right < rightEnd; ) {
    if (same(left, right)) places[left++] = right++;
    else if (run(left + 1, right) >= run(left, right + 1)) left++;
    else right++;
  }
  return places;
}
