import type { Value } from "../../platform/dotnet/value.js";

/** One piece of a parsed template, in either syntax. */
export type Term =
  | { type: "constant"; value: Value }
  /** `$name` */
  | { type: "field"; name: string }
  /** `_name`, in lower case. */
  | { type: "record"; name: string }
  | { type: "global"; name: string }
  /** `timestamp:format` */
  | { type: "timestamp"; format: string }
  | { type: "call"; name: string; args: Term[] };

export interface Pair {
  key: string;
  terms: Term[];
}

export const constant = (value: Value): Term => ({ type: "constant", value });

export function variable(name: string): Term {
  if (name.startsWith("$")) return { type: "field", name: name.slice(1) };
  return name.startsWith("_") ? { type: "record", name: name.toLowerCase() } : { type: "global", name };
}

/** The terms and all their arguments. */
export const withArguments = (terms: Term[]): Term[] =>
  terms.flatMap((term) => (term.type === "call" ? [term, ...withArguments(term.args)] : term));
