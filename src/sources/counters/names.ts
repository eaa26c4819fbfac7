/** Between English names, which configs and metrics use, and those in the machine's language, which PDH lists. */
import { addCounter, localPathOf, nameTable, removeCounter } from "./calls.js";

/** A category's name in the machine's language; as it is given when it is not a known English name. */
export async function localCategory(query: bigint, category: string): Promise<string> {
  // Which form PDH takes depends on whether the category has instances, and that is not known yet.
  for (const suffix of ["(*)\\*", "\\*"]) {
    const counter = await addCounter(query, `\\${category}${suffix}`);
    if (counter === undefined) continue;
    const path = await localPathOf(counter).finally(() => removeCounter(counter));
    return /\\([^\\]+?)(?:\(\*\))?\\\*$/.exec(path)?.[1] ?? category;
  }
  return category;
}

/** For each local name, the English names that it can stand for. Translations are not one to one. */
export async function englishNames(): Promise<Map<string, Set<string>>> {
  const english = await nameTable("english");
  const names = new Map<string, Set<string>>();
  for (const [index, local] of await nameTable("local")) {
    const name = english.get(index);
    if (name) names.set(local, (names.get(local) ?? new Set<string>()).add(name));
  }
  return names;
}
