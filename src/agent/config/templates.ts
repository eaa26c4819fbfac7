// The keys of a component in which variables expand.
import { InputError } from "../../base/errors.js";
import type { Declaration, Findings } from "../../contracts/declaration.js";
import type { Options, Values } from "../../contracts/options.js";
import { decorationOf, type FormatOptions } from "../../records/formats/options.js";
import { checkObject, checkText } from "../../records/templates/decoration.js";
import { type Term, withArguments } from "../../records/templates/terms.js";
import { doubtAbout, type Scope } from "./variables.js";

/** Beside the decorations, and paths, which expand as they are read. */
const SCOPES: Readonly<Record<string, Scope>> = {
  Region: "machine",
  RoleARN: "machine",
  CustomAWSClientHeaders: "machine",
  StreamName: "machine",
  LogGroup: "machine",
  BucketName: "machine",
  Namespace: "machine",
  Dimensions: "machine",
  Source: "machine",
  FilePath: "time",
  FileName: "time",
  KmsKeyId: "machine",
  Tags: "machine",
  LogStream: "record",
  PartitionKey: "record",
};

export interface Template {
  key: string;
  scope: Scope;
  /** With the arguments of calls. */
  terms: Term[];
}

/** An expression can read an earlier pair as a field, which is then none of the record's. */
function termsOfPairs(template: string, ex: boolean): Term[] {
  const made = new Set<string>();
  return checkObject(template, ex).flatMap(({ key, terms }) => {
    const own = withArguments(terms).filter((term) => !(ex && term.type === "field" && made.has(term.name)));
    made.add(key);
    return own;
  });
}

/** Those that parse: the others are their declaration's to report. */
export function templatesOf(declaration: Declaration, options: Values<Options>): Template[] {
  const templates: Template[] = [];
  const add = (key: string, scope: Scope, parse: () => Term[]) => {
    try {
      templates.push({ key, scope, terms: parse() });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  };
  for (const [key, scope] of Object.entries(SCOPES)) {
    const value = options[key];
    if (!value || declaration.options[key]?.kind === "path") continue;
    const texts = typeof value === "string" ? [value] : Object.values(value as Record<string, string>);
    const isPartition = key === "FilePath" && options.ObjectFormat === "gzip";
    add(key, isPartition ? "record" : scope, () => texts.flatMap((text) => checkText(text, false)));
  }
  const decoration = decorationOf(options as FormatOptions);
  if (decoration) {
    const { key, template, ex } = decoration;
    const parse = () =>
      key.startsWith("Object") ? termsOfPairs(template, ex) : withArguments(checkText(template, ex));
    add(key, "record", parse);
  }
  return templates;
}

export function checkVariables(declaration: Declaration, options: Values<Options>, findings: Findings): void {
  for (const { key, scope, terms } of templatesOf(declaration, options)) {
    const doubts = new Map(terms.map((term) => doubtAbout(term, scope)).filter((doubt) => doubt !== undefined));
    if (!declaration.options[key]?.secret) for (const [reason, fix] of doubts) findings.warn(key, reason, fix);
    else if (doubts.size > 0) findings.warn(key, "a variable in it has no value here", "check its spelling, or set it");
  }
}
