// Names of fields that no record can have, where the config alone tells which fields there are.

import { nearest, oneOf } from "../../base/nearest.js";
import type { SourceDeclaration } from "../../contracts/source.js";
import { emfPipe } from "../../pipes/emf.js";
import { effectsOf, stepsOf } from "../../pipes/steps/index.js";
import { columnNamesOf, fieldNamesOf } from "../../records/parsers/field-names.js";
import type { ParserOptions } from "../../records/parsers/options.js";
import { PLACE_VARIABLE_NAMES } from "../../records/templates/evaluate.js";
import { ETW_FIELD_NAMES } from "../../sources/etw/options.js";
import { eventFieldNames } from "../../sources/event-log/fields.js";
import type { EventLogOptions } from "../../sources/event-log/options.js";
import { type Entry, findingsOf } from "./entries.js";
import { quote } from "./report.js";
import { templatesOf } from "./templates.js";

export interface FlowEntries {
  pipe: Entry;
  source: Entry;
  sink: Entry;
}

/** What `$name` can read. Undefined when only the records tell. A name that ends in "." stands for all that begin so. */
export function fieldsOf({ options, subject, declaration }: Entry): readonly string[] | undefined {
  if (!options || subject.errors.length > 0) return undefined;
  const { fieldNames } = declaration as SourceDeclaration;
  if (fieldNames) return fieldNames(options);
  if ("LogName" in options) return eventFieldNames(options as EventLogOptions);
  if ("ProviderName" in options) return ETW_FIELD_NAMES;
  return fieldNamesOf(options as ParserOptions);
}

/** With those that the pipe's steps add, which may also read a line as JSON. */
function fieldsAfter(pipe: Entry, source: Entry): readonly string[] | undefined {
  const [own, steps] = [fieldsOf(source), stepsOf(pipe.options)];
  if (steps.length === 0) return own;
  const added = steps.map((step) => effectsOf(step).adds ?? []);
  const named = added.flatMap((names) => (names === true ? [] : names));
  return !own || added.includes(true) || isBareLine(own) ? undefined : [...own, ...named];
}

export const isBareLine = (fields: readonly string[]) => fields.length === 1 && fields[0] === "Length";

const has = (fields: readonly string[], name: string) =>
  fields.some((field) => field === name || (field.endsWith(".") && name.startsWith(field)));

export function howToMend(name: string, fields: readonly string[], spell: (name: string) => string = quote): string {
  if (name === "EventData" && fields.includes("EventId")) return "set IncludeEventData to true";
  if (/^(Severity|Facility)$/.test(name) && fields.includes("SyslogTimestamp")) return "set PriorityFields to true";
  const meant = nearest(name, fields);
  if (meant !== undefined) return `did you mean ${spell(meant)}?`;
  const hasNone = fields.every((field) => field === "Length");
  return hasNone
    ? "use a RecordParser that gives fields, such as Regex with an ExtractionPattern"
    : `use ${oneOf([...new Set(fields)])}`;
}

const namesOf = (sources: readonly Entry[]) => sources.map(({ subject }) => subject.name).join(" or ");

/** A sink's templates serve all its pipes, so a field that one of them has is in order. */
function checkSink(sink: Entry, flows: readonly FlowEntries[]): void {
  if (!sink.declaration || !sink.options) return;
  const sources = [...new Set(flows.map(({ source }) => source))];
  const known = flows.map(({ pipe, source }) => (pipe.type === emfPipe.type ? undefined : fieldsAfter(pipe, source)));
  const fields = known.includes(undefined) ? undefined : [...new Set(known.flatMap((each) => each!))];
  const mayBeFiles = sources.some(({ options }) => !options || "Directory" in options);
  for (const { key, scope, terms } of templatesOf(sink.declaration, sink.options)) {
    const doubts = new Map<string, string>();
    for (const term of scope === "record" ? terms : []) {
      if (term.type === "field" && fields && !has(fields, term.name)) {
        const fix = howToMend(term.name, fields, (meant) => `{$${meant}}`);
        doubts.set(`no record of ${namesOf(sources)} has the field ${quote(term.name)}, so it is always empty`, fix);
      } else if (term.type === "record" && !mayBeFiles && PLACE_VARIABLE_NAMES.includes(term.name)) {
        doubts.set(`{${term.name}} is always empty, as ${namesOf(sources)} reads no files`, "remove it");
      }
    }
    for (const [reason, fix] of doubts) findingsOf(sink).warn(key, reason, fix);
  }
}

function checkTimestampField(source: Entry): void {
  const options = (source.options ?? {}) as ParserOptions;
  const [columns, { TimestampField }] = [columnNamesOf(options), options];
  if (!columns || !TimestampField) return;
  const names = TimestampField.includes("{") ? (TimestampField.match(/(?<=\{)[^{}]+(?=\})/g) ?? []) : [TimestampField];
  for (const name of new Set(names.filter((each) => !columns.includes(each)))) {
    const reason = `Headers has no column ${quote(name)}, so records get the time of reading`;
    findingsOf(source).warn("TimestampField", reason, howToMend(name, columns));
  }
}

function checkMetrics({ pipe, source }: FlowEntries): void {
  const fields = fieldsAfter(pipe, source)?.map((name) =>
    name.includes("(") ? name.replaceAll("(", "-").replaceAll(")", "") : name,
  );
  const definition = pipe.options?.MetricDefinition as
    | { Metrics: { Name: string }[]; Dimensions?: string[][] }
    | undefined;
  if (!fields || !definition) return;
  const warn = (name: string, outcome: string) =>
    findingsOf(pipe).warn(
      "MetricDefinition",
      `no record of ${source.subject.name} has the field ${quote(name)}, so ${outcome}`,
      howToMend(name, fields),
    );
  // A record that gives no fields keeps its text as Message.
  const lacks = (name: string) => ![...fields, "Message"].some((field) => field.toLowerCase() === name.toLowerCase());
  for (const name of new Set(definition.Dimensions?.flat())) {
    if (lacks(name)) warn(name, "CloudWatch makes no metric with that dimension");
  }
  // A metric that is no field counts records, so only a near miss is in doubt.
  for (const { Name } of definition.Metrics) {
    if (
      lacks(Name) &&
      nearest(
        Name,
        fields.filter((field) => field.length <= Name.length + 2),
      )
    )
      warn(Name, "the metric is always its Value");
  }
}

export function checkFields(flows: readonly FlowEntries[]): void {
  for (const source of new Set(flows.map(({ source }) => source))) checkTimestampField(source);
  for (const flow of flows) checkMetrics(flow);
  for (const sink of new Set(flows.map(({ sink }) => sink))) {
    checkSink(
      sink,
      flows.filter((flow) => flow.sink === sink),
    );
  }
}
