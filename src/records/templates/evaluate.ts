import { basename } from "node:path";
import { InputError } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { type RecordView, UnparsableRecord } from "../../contracts/parser.js";
import { compileDateFormat } from "../../platform/dotnet/date-format.js";
import { printValue } from "../../platform/dotnet/print-value.js";
import type { Value } from "../../platform/dotnet/value.js";
import { CallError, FUNCTIONS, fitsInt, keepLast, type Parameter } from "./functions.js";
import type { Term } from "./terms.js";
import type { Global } from "./variables.js";

type Evaluate<T = Value> = (record: RecordView) => T;

/** What terms can read besides the record. */
export interface Scope {
  log: Log;
  globals: ReadonlyMap<string, Global>;
  /** The pairs made so far for this record, which hide fields of the same name. */
  pairs?: ((name: string) => string | undefined) | undefined;
}

const WARNING_INTERVAL_MS = 60_000;
/** Pairs can repeat earlier pairs, so a short template could otherwise double a record until memory ran out. */
export const MAX_TEXT_LENGTH = 32 << 20;
export const TOO_LARGE = "the decoration makes the record too large";

function ofPlace(read: (place: NonNullable<ReturnType<RecordView["place"]>>) => Value): Evaluate {
  return (record) => {
    const place = record.place();
    return place ? read(place) : null;
  };
}

const fileNameOf = keepLast((path) => basename(path));

const PLACE_VARIABLES: Record<string, Evaluate> = {
  _filepath: ofPlace(({ path }) => path),
  _filename: ofPlace(({ path }) => fileNameOf(path)),
  _position: ofPlace(({ position }) => BigInt(position)),
  _linenumber: ofPlace(({ line }) => BigInt(line)),
};

const RECORD_VARIABLES: Record<string, Evaluate> = {
  _record: (record) => record.text(),
  _timestamp: (record) => record.time(),
  ...PLACE_VARIABLES,
};

export const RECORD_VARIABLE_NAMES = Object.keys(RECORD_VARIABLES);
/** Those that only records of files have. */
export const PLACE_VARIABLE_NAMES = Object.keys(PLACE_VARIABLES);

/** The log limits repeats too, but a warning for every record would cost more than the record. */
export function occasionalWarning(log: Log): (message: string) => void {
  let quietUntil = 0;
  return (message) => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + WARNING_INTERVAL_MS;
    log.warn(message);
  };
}

function asArgument(value: Value, parameter: Parameter, index: number): Value {
  if (parameter === "any" || (parameter === "string" && typeof value === "string")) return value;
  if (parameter === "int" && typeof value === "bigint" && fitsInt(value)) return Number(value);
  throw new CallError(`argument ${index + 1} is not of type ${parameter}`);
}

function compileCall(name: string, terms: Term[], scope: Scope): Evaluate {
  const { parameters, create } = FUNCTIONS.get(name)!;
  const apply = create();
  const args = terms.map((term) => compileTerm(term, scope));
  const warn = occasionalWarning(scope.log);
  const values: Value[] = args.map(() => null);
  return (record) => {
    let lacksValue = false;
    for (let index = 0; index < args.length; index++) {
      values[index] = args[index]!(record);
      lacksValue ||= values[index] === null && parameters[index] !== "any";
    }
    if (lacksValue) return null;
    try {
      for (let index = 0; index < args.length; index++)
        values[index] = asArgument(values[index]!, parameters[index]!, index);
      return apply(...values);
    } catch (error) {
      if (!(error instanceof CallError || error instanceof InputError)) throw error;
      // An InputError may quote the format, which may have come from the record.
      const reason = error instanceof CallError ? error.message : "its format or pattern is not valid";
      warn(`${name}() in a decoration gave null: ${reason}`);
      return null;
    }
  };
}

function compileTerm(term: Term, scope: Scope): Evaluate {
  switch (term.type) {
    case "constant":
      return () => term.value;
    case "field":
      return (record) => scope.pairs?.(term.name) ?? record.field(term.name);
    case "record":
      return Object.hasOwn(RECORD_VARIABLES, term.name) ? RECORD_VARIABLES[term.name]! : () => null;
    case "global":
      return scope.globals.get(term.name)!.read;
    case "timestamp": {
      const format = compileDateFormat(term.format);
      return (record) => format(record.time());
    }
    case "call":
      return compileCall(term.name, term.args, scope);
  }
}

export function compilePrinted(term: Term, scope: Scope): Evaluate<string> {
  const evaluate = compileTerm(term, scope);
  return (record) => printValue(evaluate(record));
}

export function joinedText(parts: Evaluate<string>[]): Evaluate<string> {
  return (record) => {
    let text = "";
    for (const part of parts) {
      text += part(record);
      if (text.length > MAX_TEXT_LENGTH) throw new UnparsableRecord(TOO_LARGE);
    }
    return text;
  };
}
