import { componentKey, componentName, MAIN_CONFIG_NAME } from "../../contracts/names.js";
import { holdKeyOf, type Identities, type Known } from "./known.js";

type Named = Pick<Known, "config" | "id">;

export const sameId = (a: Named, b: Named) => a.config === b.config && a.id === b.id;

/** The first of `wanted`, `wanted~2`, ... that is not taken, which it then is. */
export function unique(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let count = 2; taken.has(name); count++) name = `${wanted}~${count}`;
  taken.add(name);
  return name;
}

/** The component's key where that is free: format 1 and `migrate` store state under it. */
export const freshName = ({ config, id }: Named, taken: Set<string>) => unique(componentKey(config, id), taken);

/** Those that nothing was matched to. */
export function departed<T extends Known>(known: readonly T[], pairs: ReadonlyMap<unknown, T>): T[] {
  const matched = new Set(pairs.values());
  return known.filter((old) => !matched.has(old)).map((old) => ({ ...old, absent: true }));
}

export interface Owner {
  /** What people see and commands accept: an id, `CONFIG/ID`, or `pipe:ID` for the records held for a pipe. */
  name: string;
  /** A config has it. */
  configured: boolean;
}

/** Whose each of these stored queues is, and each that a configured component may come to have. By key. */
export function ownersOf(identities: Identities | undefined, stored: readonly string[]): Map<string, Owner> {
  const known = [
    ...(identities?.sinks ?? []).map((sink) => ({ ...sink, key: sink.name, prefix: "" })),
    ...(identities?.links ?? []).map((link) => ({ ...link, key: holdKeyOf(link.name), prefix: "pipe:" })),
  ];
  const owners = new Map<string, Owner>();
  const taken = new Set<string>();
  // The configured ones first, as an id that has passed to another sink means that sink.
  for (const { key, prefix, config, id, absent } of known.sort(
    (a, b) => Number(a.absent ?? 0) - Number(b.absent ?? 0),
  )) {
    if (absent && !stored.includes(key)) continue;
    owners.set(key, { name: unique(prefix + componentName(config, id), taken), configured: !absent });
  }
  for (const key of stored.filter((each) => !owners.has(each))) {
    const name = key.replace(new RegExp(`^${MAIN_CONFIG_NAME}/`), "");
    owners.set(key, { name: unique(name, taken), configured: false });
  }
  return owners;
}
