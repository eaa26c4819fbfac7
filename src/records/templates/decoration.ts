import { InputError } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import type { RecordView } from "../../contracts/parser.js";
import { compilePrinted, joinedText, type Scope } from "./evaluate.js";
import { parseExObject, parseExText } from "./expressions.js";
import { parsePlainObject, parsePlainText } from "./plain.js";
import { type Pair, type Term, withArguments } from "./terms.js";
import { resolveGlobals } from "./variables.js";

/** "time" covers the record's time, the clock, and EC2 values that may yet change. */
export type Dependency = "nothing" | "time" | "record";

export interface TextTemplate {
  render(record: RecordView): string;
  readonly dependsOn: Dependency;
}

export interface TemplateOptions {
  /** True for the keys that end in "Ex". */
  ex: boolean;
  log: Log;
}

const MAX_TEMPLATE_LENGTH = 65_536;

function bounded(template: string): string {
  if (template.length <= MAX_TEMPLATE_LENGTH) return template;
  throw new InputError(`the template is longer than ${MAX_TEMPLATE_LENGTH} characters`, "shorten it");
}

/** Parses a text template. Throws an `InputError` for a faulty one, and calls no service. */
export const checkText = (template: string, ex: boolean): Term[] =>
  (ex ? parseExText : parsePlainText)(bounded(template));

/** Parses an object template. Throws an `InputError` for a faulty one, and calls no service. */
export const checkObject = (template: string, ex: boolean): Pair[] =>
  (ex ? parseExObject : parsePlainObject)(bounded(template));

export async function scopeFor(terms: Term[], log: Log): Promise<Scope> {
  const names = withArguments(terms).flatMap((term) => (term.type === "global" ? term.name : []));
  return { log, globals: await resolveGlobals(names, { log }) };
}

export function dependencyOf(terms: Term[], { globals }: Scope): Dependency {
  const found = withArguments(terms).map((term): Dependency => {
    if (term.type === "record") return term.name === "_timestamp" ? "time" : "record";
    if (term.type === "field") return "record";
    return term.type === "timestamp" || (term.type === "global" && globals.get(term.name)!.changes)
      ? "time"
      : "nothing";
  });
  return found.includes("record") ? "record" : found.includes("time") ? "time" : "nothing";
}

export const readsText = (terms: Term[]): boolean =>
  withArguments(terms).some((term) => term.type === "record" && term.name === "_record");

/** Unless the terms read the record, `build` runs again only when one of those that can change has changed. */
function templateOf(terms: Term[], scope: Scope, build: (record: RecordView) => string): TextTemplate {
  const dependsOn = dependencyOf(terms, scope);
  if (dependsOn === "record") return { render: build, dependsOn };
  const watched = terms
    .filter((term) => dependencyOf([term], scope) === "time")
    .map((term) => ({ print: compilePrinted(term, scope), text: "" }));
  let result: string | undefined;
  function render(record: RecordView): string {
    for (const part of watched) {
      const text = part.print(record);
      if (text !== part.text) result = undefined;
      part.text = text;
    }
    result ??= build(record);
    return result;
  }
  return { render, dependsOn };
}

const textOf = (terms: Term[], scope: Scope) => joinedText(terms.map((term) => compilePrinted(term, scope)));

export async function compileText(template: string, { ex, log }: TemplateOptions): Promise<TextTemplate> {
  const terms = checkText(template, ex);
  const scope = await scopeFor(terms, log);
  return templateOf(terms, scope, textOf(terms, scope));
}

/** For a name that can vary by record, such as a log stream or a partition key. */
export async function compileLabel(
  template: string,
  { log, escapeValue }: { log: Log; escapeValue?: ((value: string) => string) | undefined },
): Promise<TextTemplate> {
  const terms = checkText(template, false);
  const scope = await scopeFor(terms, log);
  const parts = terms.map((term) => {
    const print = compilePrinted(term, scope);
    const isRecords = term.type === "field" || term.type === "record";
    return escapeValue && isRecords ? (record: RecordView) => escapeValue(print(record)) : print;
  });
  return templateOf(terms, scope, joinedText(parts));
}
