// Variables that would stay as written, or always be empty.

import { nearest, oneOf } from "../../base/nearest.js";
import { RECORD_VARIABLE_NAMES } from "../../records/templates/evaluate.js";
import { dotnetSpelling, respelling } from "../../records/templates/foreign-format.js";
import { splitPrefix } from "../../records/templates/syntax.js";
import type { Term } from "../../records/templates/terms.js";
import { expandEnvironment } from "../../records/templates/variables.js";
import { quote } from "./report.js";

export type Doubt = readonly [reason: string, fix: string];

const BUILT_IN = ["hostname", "instance_id", "ComputerName", "uniformtimestamp", "UNIQUECLIENTID"];
const PREFIXES = ["env", "ec2", "ec2tag", "timestamp"];
const COMMON_METADATA = `ami-id hostname instance-id instance-type local-hostname local-ipv4 mac public-hostname
  public-ipv4 security-groups placement/availability-zone placement/region`.split(/\s+/);

const didYouMean = (name: string | undefined) => name && `did you mean {${name}}?`;
const shown = (name: string) => `{${quote(name).slice(1, -1)}}`;

function doubtAboutPrefixed(name: string, prefix: string, rest: string): Doubt | undefined {
  if (prefix === "ec2tag") return undefined;
  if (prefix === "env") {
    if (expandEnvironment(`{${name}}`)) return undefined;
    const meant = nearest(
      rest,
      Object.keys(process.env).filter((each) => each !== rest),
    );
    return [`${shown(name)} is empty on this machine`, `set the variable${meant ? `, or write {env:${meant}}` : ""}`];
  }
  if (prefix === "ec2") {
    const path = rest.replace(/^\//, "");
    if (/^(instance_id|hostname)$/i.test(path) || COMMON_METADATA.includes(path)) return undefined;
    // There are many more paths, so only a slip of a character or two counts.
    const bare = (text: string) => text.toLowerCase().replace(/^placement\/|[-_]/g, "");
    const meant = COMMON_METADATA.find((each) => bare(each) === bare(path));
    return meant ? [`${shown(name)} is not a path of the instance metadata`, didYouMean(`ec2:${meant}`)!] : undefined;
  }
  const stays = `${shown(name)} is not a variable here, so it stays as written`;
  if (prefix === "timestamp") return [stays, "in an expression, write {format(_timestamp,'yyyy-MM-dd')}"];
  const meant = nearest(prefix, PREFIXES);
  return [stays, didYouMean(meant && `${meant}:${rest}`) ?? `begin it with ${oneOf(PREFIXES)}`];
}

function doubtAboutGlobal(name: string, hasRecord: boolean): Doubt | undefined {
  if (hasRecord && name.includes("{")) {
    const fix = "to put variables inside braces, use the key that ends in Ex, and write @{ for a brace";
    return [`a variable ends at the first "}", so ${shown(name)} stays as written`, fix];
  }
  // Braces around JSON or a GUID are meant as text.
  if (!/^\s*[a-z][\w ]*(:.*|[\w. -]*)$/is.test(name) || /^[\da-f-]{36}$/i.test(name)) return undefined;
  const [prefix, rest] = splitPrefix(name);
  if (prefix !== undefined) return doubtAboutPrefixed(name, prefix, rest);
  if (/^(instance_id|hostname)$/i.test(name) || expandEnvironment(`{${name}}`) !== `{${name}}`) return undefined;
  const meant =
    hasRecord && /^timestamp$/i.test(name)
      ? "timestamp:yyyy-MM-dd"
      : (nearest(name, hasRecord ? [...BUILT_IN, ...RECORD_VARIABLE_NAMES] : BUILT_IN) ??
        nearest(
          name,
          Object.keys(process.env).filter((each) => each !== name),
        ));
  const otherwise = `set it in the environment${hasRecord ? `, or write ${shown(`$${name}`)} for a field` : ""}`;
  return [`${shown(name)} is not a variable on this machine, so it stays as written`, didYouMean(meant) ?? otherwise];
}

/** A path takes only the environment. */
export function doubtAboutPathVariable(name: string): Doubt | undefined {
  const needsMore = /^(ec2:|ec2tag:|timestamp:|instance_id$|hostname$)/i.test(name);
  if (!needsMore || expandEnvironment(`{${name}}`) !== `{${name}}`) return doubtAboutGlobal(name, false);
  return [`${shown(name)} does not expand in a path, so it stays as written`, "use {ComputerName} or {env:NAME}"];
}

function doubtAboutFormat(format: unknown): Doubt | undefined {
  if (typeof format !== "string") return undefined;
  const spelt = dotnetSpelling(format);
  return spelt === undefined || spelt === "epoch" ? undefined : respelling(format, spelt);
}

/** What the variables of a key can read, beside the machine. */
export type Scope = "machine" | "time" | "record";

export function doubtAbout(term: Term, scope: Scope): Doubt | undefined {
  const needsRecord = (name: string): Doubt => [
    `${shown(name)} has no value here, as this key is not made for each record`,
    "remove it",
  ];
  switch (term.type) {
    case "global":
      return doubtAboutGlobal(term.name, scope === "record");
    case "timestamp":
      return scope === "machine" ? needsRecord(`timestamp:${term.format}`) : doubtAboutFormat(term.format);
    case "field":
      return scope === "record" ? undefined : needsRecord(`$${term.name}`);
    case "record": {
      if (scope === "machine" || (scope === "time" && term.name !== "_timestamp")) return needsRecord(term.name);
      if (RECORD_VARIABLE_NAMES.includes(term.name)) return undefined;
      const fix = didYouMean(nearest(term.name, RECORD_VARIABLE_NAMES)) ?? `use ${oneOf(RECORD_VARIABLE_NAMES)}`;
      return [`${shown(term.name)} is not a variable, so it is always empty`, fix];
    }
    case "call": {
      const [value, format] = term.args;
      const isOfTime =
        value?.type === "record" ? value.name === "_timestamp" : value?.type === "call" && /date$/.test(value.name);
      const takesDateFormat = term.name === "parse_date" || (term.name === "format" && isOfTime);
      return takesDateFormat && format?.type === "constant" ? doubtAboutFormat(format.value) : undefined;
    }
    default:
      return undefined;
  }
}
