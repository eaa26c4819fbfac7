// What is wrong with a pipe's steps in view of its source and sink, or of each other.
import { nearest } from "../../base/nearest.js";
import type { Findings } from "../../contracts/declaration.js";
import { type ConfiguredStep, effectsOf, fieldsNamedIn, steps, stepsOf } from "../../pipes/steps/index.js";
import { type FormatOptions, formatOf, wantsFields } from "../../records/formats/options.js";
import { checkText } from "../../records/templates/decoration.js";
import { type Term, withArguments } from "../../records/templates/terms.js";
import { findingsOf } from "./entries.js";
import { type FlowEntries, fieldsOf, howToMend, isBareLine } from "./fields.js";
import { quote } from "./report.js";
import { templatesOf } from "./templates.js";
import { childOf, childrenOf, itemsOf, type Node } from "./tree.js";
import { findingsIn } from "./values.js";
import { doubtAbout } from "./variables.js";

export const namesSteps = (pipe: Node) => childrenOf(pipe).some(({ key }) => nearest(key, ["Steps"]));

const termsOf = (step: ConfiguredStep): Term[] => withArguments(checkText(effectsOf(step).template ?? "", false));

const isWithin = (path: string, field: string) => path === field || path.startsWith(`${field.replace(/\.$/, "")}.`);

/** The key that names a field, for the place of a message. */
const keyNaming = (step: ConfiguredStep, field: string) =>
  Object.keys(step).find((key) => key !== "Type" && [step[key]].flat().includes(field)) ?? "When";

/** A slip in the name of a field that is to be hidden would let it leave, so that is an error. */
function checkNames({ source }: FlowEntries, all: readonly ConfiguredStep[], findings: Findings[]): void {
  const own = fieldsOf(source);
  // A line that is JSON has the fields of that, and one that a pattern does not match has Message.
  let known = own && !isBareLine(own) ? [...own, ...("Directory" in source.options! ? ["Message"] : [])] : undefined;
  const gone = new Map<string, { index: number; isMoved: boolean }>();
  all.forEach((step, index) => {
    const { adds = [], drops = [], reads = [], hides } = effectsOf(step);
    const inTemplate = termsOf(step).flatMap((term) => (term.type === "field" ? term.name : []));
    for (const field of [...fieldsNamedIn(step), ...inTemplate]) {
      const key = inTemplate.includes(field) ? "Value" : keyNaming(step, field);
      const severity = hides && reads.includes(field) && gone.get(field)?.isMoved !== false ? "error" : "warn";
      if (gone.has(field)) {
        findings[index]![severity](
          key,
          `Steps[${gone.get(field)!.index}] has taken away ${quote(field)}`,
          "put this step first, or use the new name",
        );
      } else if (known && !known.some((each) => isWithin(field, each))) {
        const reason = `no record of ${source.subject.name} has the field ${quote(field)}`;
        findings[index]![severity](key, reason, howToMend(field, known));
      }
    }
    if (!step.When) for (const field of drops) gone.set(field, { index, isMoved: !hides });
    for (const field of adds === true ? gone.keys() : adds) gone.delete(field);
    known = known && adds !== true ? [...known, ...adds] : undefined;
  });
}

/** The part of a pattern that is inside a named group. */
function groupText(pattern: string, name: string): string {
  const rest = pattern.split(`(?<${name}>`)[1] ?? "";
  let depth = 1;
  for (const { 0: token, index } of rest.matchAll(/\\.|\[(?:\\.|[^\]\\])*\]|[()]/g)) {
    depth += token === "(" ? 1 : token === ")" ? -1 : 0;
    if (depth === 0) return rest.slice(0, index);
  }
  return rest;
}

function mayParse(step: ConfiguredStep, holder: string, field: string): boolean {
  const { adds = [] } = effectsOf(step);
  const isOfHolder = step.Type === "Parse" && isWithin(String(step.Field ?? "Message"), holder);
  return isOfHolder && (adds === true || adds.includes(field));
}

/** A value that a template made is no longer tied to the fields that went into it. */
function checkCopies({ source }: FlowEntries, all: readonly ConfiguredStep[], findings: Findings[]): void {
  all.forEach((step, index) => {
    const terms = termsOf(step);
    const copiesAll = terms.some((term) => ["_record", "Xml"].includes("name" in term ? term.name : ""));
    for (const [at, later] of all.entries()) {
      const { reads = [], hides, drops } = effectsOf(later);
      if (at <= index || !hides || reads.includes(step.Field as string)) continue;
      // To copy a field and then remove it is to move it.
      const patterns = [source.options?.ExtractionPattern, ...all.map(({ Pattern }) => Pattern)];
      const isHeldBy = (holder: string, field: string) =>
        (field === holder ? !drops : isWithin(field, holder)) ||
        patterns.some((pattern) => groupText(String(pattern), holder).includes(`(?<${field}>`)) ||
        (field !== holder && all.slice(0, at).some((each) => mayParse(each, holder, field)));
      const isCopied = (field: string) =>
        copiesAll || terms.some((term) => term.type === "field" && isHeldBy(term.name, field));
      const field = reads.find((each) => each !== undefined && isCopied(each));
      if (field === undefined) continue;
      const reason = `it copies ${quote(field)} before Steps[${at}] (${later.Type}) hides that`;
      findings[index]!.error("Value", reason, "put this step after that one");
    }
  });
}

/** Windows' own XML of an event can be masked as a whole, but has no fields to edit. */
function checkSink({ source, sink }: FlowEntries, all: readonly ConfiguredStep[], findings: Findings[]): void {
  if (!sink.declaration || !sink.options) return;
  const options = sink.options as FormatOptions;
  const terms = templatesOf(sink.declaration, sink.options).flatMap((template) => template.terms);
  const readsXml = terms.some((term) => term.type === "field" && term.name === "Xml");
  const sendsXml = ["xml2", "renderedxml"].includes(formatOf(options)) || readsXml;
  const own = fieldsOf(source);
  all.forEach((step, index) => {
    if (sendsXml && source.options && "LogName" in source.options && effectsOf(step).editsFields) {
      const reason = `${sink.subject.name} sends Windows' own XML, which would not show this change`;
      const other = readsXml ? "take {$Xml} out of the sink" : 'set its Format to "json" or "xml"';
      findings[index]!.error(undefined, reason, step.Type === "Mask" ? `remove Fields, or ${other}` : other);
    }
    const mayLackText = own && !isBareLine(own) && wantsFields(options);
    if (step.Type === "Set" && step.Field === undefined && mayLackText) {
      findings[index]!.warn(undefined, `it sets the text, and ${sink.subject.name} sends only the fields`, "add Field");
    }
  });
}

export function checkSteps(flow: FlowEntries): void {
  const { pipe, sink } = flow;
  const all = stepsOf(pipe.options);
  if (all.length === 0) return;
  if (sink.declaration && "metrics" in sink.declaration) {
    findingsOf(pipe).error("Steps", `steps work on log records, and ${sink.subject.name} takes metrics`, "remove them");
    return;
  }
  const findings = itemsOf(childOf(pipe.node, "Steps")).map((node, index) =>
    findingsIn(node, steps.get(all[index]!.Type).options, pipe.subject.key("Steps").item(index)),
  );
  all.forEach((step, index) => {
    for (const term of termsOf(step)) {
      const doubt = doubtAbout(term, "record");
      if (doubt) findings[index]!.warn("Value", ...doubt);
    }
  });
  checkNames(flow, all, findings);
  checkCopies(flow, all, findings);
  checkSink(flow, all, findings);
}
