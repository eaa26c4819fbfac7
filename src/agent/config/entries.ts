// Reads the entries of one section, each on its own: a broken one leaves the others as they are.

import { oneOf } from "../../base/nearest.js";
import type { Configured, Declaration, Findings } from "../../contracts/declaration.js";
import type { Options, Values } from "../../contracts/options.js";
import { checkFormatOptions, type FormatOptions } from "../../records/formats/options.js";
import { checkRegions } from "./regions.js";
import { quote, type Report, Subject, suggest } from "./report.js";
import { entryKeys, type Section } from "./sections.js";
import { homeOf } from "./strays.js";
import { checkVariables } from "./templates.js";
import { childOf, isEmpty, itemsOf, type Node } from "./tree.js";
import { findingsIn, isBareItem, nodeOf, readValues, runCheck } from "./values.js";

export interface Entry<D extends Declaration = Declaration> {
  /** As written; empty when there is none. */
  id: string;
  type: string;
  node: Node;
  /** Holds the entry's errors. */
  subject: Subject;
  declaration?: D;
  /** Absent when its keys are wrong, and for a retired type. */
  options?: Values<Options>;
}

/** The text of a key that names something; empty when it is blank or absent. */
export function nameIn(node: Node, key: string): string {
  const text = childOf(node, key)?.text;
  return text?.trim() ? text : "";
}

/** The offset of a key's value, or else of its entry. */
export const placeOf = ({ node, declaration }: Entry, key: string) =>
  (nodeOf(node, key, declaration?.options[key]) ?? node).at;

/** Undefined for an entry that cannot run. */
export const configured = ({ id, type, options, subject }: Entry): Configured | undefined =>
  options && subject.errors.length === 0
    ? { id, type, options, ...(subject.modules.size > 0 && { modules: [...subject.modules] }) }
    : undefined;

export const findingsOf = (entry: Entry): Findings =>
  findingsIn(entry.node, entry.declaration?.options, entry.subject, (key, value) => {
    entry.options = { ...entry.options, [key]: value };
  });

function reportType(section: Section, entry: Entry): void {
  const { typeKey, registry, noun, retired = {} } = section;
  const types = registry.all.map(({ type }) => type);
  const findings = findingsOf(entry);
  const notice = Object.entries(retired).find(([type]) => type.toLowerCase() === entry.type.toLowerCase())?.[1];
  if (notice) findings.warn(typeKey, `this ${noun} does nothing: ${notice}`, "remove it");
  else if (entry.type) findings.error(typeKey, `${quote(entry.type)} is not a known type`, suggest(entry.type, types));
  else findings.error(undefined, `${typeKey} is missing`, `set it to ${oneOf(types)}`);
}

function readEntry<D extends Declaration>(section: Section<D>, node: Node, subject: Subject): Entry<D> {
  const named = nameIn(node, section.typeKey).trim();
  const written = named || (section.defaultType ?? "");
  const declaration = section.registry.find(written);
  const entry: Entry<D> = { id: nameIn(node, "Id"), type: declaration?.type ?? written, node, subject, declaration };
  if (!declaration) {
    reportType(section, entry);
    return entry;
  }
  const findHome = (key: string) => homeOf(key, section, named && entry.type);
  const values = readValues({ ...entryKeys(section), ...declaration.options }, node, subject, findHome);
  if (values.Id && !entry.id && section.common.Id?.required)
    findingsOf(entry).error("Id", "it is blank", "give it a name");
  if (subject.errors.length > 0) return entry;

  const options = Object.fromEntries(Object.keys(declaration.options).map((key) => [key, values[key]]));
  const findings = findingsOf(entry);
  entry.options = options;
  runCheck(() => declaration.check?.(options, findings), node.at, subject);
  if ("recordRules" in declaration) {
    runCheck(() => checkFormatOptions(options as FormatOptions, findings), node.at, subject);
  }
  checkRegions(options, findings);
  runCheck(() => checkVariables(declaration, options, findings), node.at, subject);
  return entry;
}

export function readSection<D extends Declaration>(section: Section<D>, root: Node, report: Report): Entry<D>[] {
  const list = childOf(root, section.key);
  if (!list || isEmpty(list)) return [];
  const whole = new Subject(report).key(section.key);
  const isBare = isBareItem(list, entryKeys(section));
  const fix = 'write it as [ { "Id": ... } ]';
  if (isBare) whole.error(list.at, "it is not a list", fix);
  else if (!list.children) whole.warn(list.at, "it is not a list, so it is ignored", fix);
  // A lone entry is still read, so that what refers to it is not blamed too.
  return (isBare ? [list] : itemsOf(list)).flatMap((node, index) => {
    if (isEmpty(node)) return [];
    if (!node.children || node.isArray) return whole.item(index).error(node.at, "it is not an object", "use { }") ?? [];
    const id = nameIn(node, "Id");
    const subject = new Subject(report, id ? `${section.noun} ${quote(id)}` : `${section.key}[${index}]`);
    if (isBare) subject.errors.push(...whole.errors);
    return readEntry(section, node, subject);
  });
}

/** The entries that others can refer to. */
export class Directory<D extends Declaration = Declaration> {
  readonly #byId = new Map<string, Entry<D>>();
  readonly #ids: string[];
  /** One whose Id is missing may be what a reference means, and it has its own error already. */
  readonly #hasNameless: boolean;

  constructor(
    readonly section: Section<D>,
    entries: readonly Entry<D>[],
    winner: "first" | "last",
  ) {
    this.#hasNameless = entries.some(({ id }) => !id);
    for (const entry of entries.filter(({ id }) => id)) {
      const earlier = this.#byId.get(entry.id);
      const [kept, dropped] = !earlier || winner === "last" ? [entry, earlier] : [earlier, entry];
      this.#byId.set(entry.id, kept);
      if (!dropped) continue;
      const reason = `it is ignored, as the entry on line ${entry.subject.report.lineOf(kept.node.at)} has the same Id`;
      findingsOf(dropped).warn("Id", reason, "give each its own Id");
    }
    this.#ids = [...this.#byId.keys()];
  }

  get entries(): Entry<D>[] {
    return [...this.#byId.values()];
  }

  /** The entry that `from` names in `key`. If there is none, `from` gets an error. */
  resolve(from: Entry, key: string): Entry<D> | undefined {
    const id = nameIn(from.node, key);
    const found = this.#byId.get(id);
    if (found) return found;
    const reason = `${this.section.key} has no entry with the Id ${quote(id)}`;
    if (this.#hasNameless) from.subject.errors.push(reason);
    else findingsOf(from).error(key, reason, this.#ids.length > 0 ? suggest(id, this.#ids) : "add one");
    return undefined;
  }
}
