/** Wildcard matching that goes back only to the last `*`, so that no pattern can make it slow. */
export function matchesWildcards(pattern: string, name: string): boolean {
  let [inPattern, inName, afterStar, starEnd] = [0, 0, -1, 0];
  while (inName < name.length) {
    if (pattern[inPattern] === "*") [afterStar, starEnd] = [++inPattern, inName];
    else if (pattern[inPattern] === "?" || pattern[inPattern] === name[inName]) {
      inPattern++;
      inName++;
    } else if (afterStar < 0) return false;
    else [inPattern, inName] = [afterStar, ++starEnd];
  }
  while (pattern[inPattern] === "*") inPattern++;
  return inPattern === pattern.length;
}
