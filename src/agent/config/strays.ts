// Keys that are unknown where they stand, but known to another type or section.
import { nearest } from "../../base/nearest.js";
import type { Declaration } from "../../contracts/declaration.js";
import { type Section, sections } from "./sections.js";

/** Where a key belongs: what follows "the key ...", and the fix. `isStrict`: it must not be ignored. */
export type Home = { reason: string; fix: string; isStrict?: boolean } | undefined;

const keysOf = ({ options }: Declaration) => Object.keys(options);

const typesWith = (key: string, { registry }: Section) =>
  registry.all
    .filter((each) => keysOf(each).some((own) => own.toLowerCase() === key.toLowerCase()))
    .map(({ type }) => type);

/** `here` is undefined at the top level. */
export function homeInSections(key: string, here?: Section): Home {
  const home = sections.find((section) => section !== here && typesWith(key, section).length > 0);
  const isStrict = home?.registry.all.some(({ options }) =>
    Object.entries(options).some(([own, { strict }]) => strict && own.toLowerCase() === key.toLowerCase()),
  );
  return home && { reason: `belongs in an entry of ${home.key}`, fix: "move it there, or remove it", isStrict };
}

/** `type` is the entry's own; empty when it names none. */
export function homeOf(key: string, section: Section, type: string): Home {
  const { typeKey, registry } = section;
  const own = typesWith(key, section);
  if (type) {
    if (own.length === 0) return homeInSections(key, section);
    const reason = `belongs to the ${typeKey} ${own.join(" or ")}, not to ${type}`;
    return { reason, fix: `remove it, or change ${typeKey}` };
  }
  const elsewhere = own.length === 0 ? homeInSections(key, section) : undefined;
  const meant = own.length > 0 ? key : nearest(key, registry.all.flatMap(keysOf));
  const [needed] = meant ? typesWith(meant, section) : [];
  if (elsewhere || !needed || needed === section.defaultType) return elsewhere;
  const fix = `add "${typeKey}": "${needed}"${meant === key ? "" : `, and write "${meant}"`}`;
  return { reason: `needs a ${typeKey}, which is missing`, fix };
}
