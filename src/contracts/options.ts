/**
 * The vocabulary in which a component declares its keys. The option types, validation, the JSON schema and the
 * reference page all come from these declarations. Values are plain data, as they are cloned into workers.
 */

interface Common<T> {
  /** One or two sentences for the reference page and for editors. */
  doc: string;
  required?: true;
  default?: T;
  example?: T;
  /** Other spellings of the key. The key itself wins. */
  aliases?: readonly string[];
  /** Never printed. */
  secret?: true;
  /** Accepted for compatibility and without effect; `doc` says why. */
  ignored?: true;
  /**
   * The AWS agent runs with a bad value, so it is only a warning. A number that is out of range gives the nearest in
   * range; a negative one, and any other bad value, gives the default. "negative": only a negative number is let pass.
   */
  lenient?: true | "negative";
  /** For messages: words of other products in lower case, with the value or type that is meant. */
  synonyms?: Readonly<Record<string, string>>;
  /** The fix for a value that cannot be read. */
  hint?: string;
  /** "" is a value, and not the lack of one. */
  mayBeEmpty?: true;
  /** Within it, whatever would be ignored with a warning is an error. */
  strict?: true;
  /** Throws an `InputError` when the value cannot be used. Calls no service. */
  check?(value: T): void;
}

interface Range {
  min?: number;
  max?: number;
  /** 0 stands for the default. */
  zeroIsDefault?: true;
}

/** One of the types that an object can have. */
export interface Variant {
  type: string;
  summary: string;
  options: Options;
  /** Rules that span keys. Runs once each key is valid. */
  check?(values: Values<Options>, findings: Findings): void;
}

/** Where a component's `check` reports. `key` places the message; without it the component itself does. */
export interface Findings {
  /** The component cannot run. */
  error(key: string | undefined, reason: string, fix: string): void;
  /** It runs, but probably not as meant; or only this machine lacks something. */
  warn(key: string | undefined, reason: string, fix: string): void;
  /** A warning, after which the component runs with `value` in `key`. */
  overrule(key: string, value: unknown, reason: string, fix: string): void;
  /** The component's warnings so far. `isIgnored`: something is not taken as it was written. */
  readonly warned?: readonly { key: string; isIgnored: boolean }[];
}

export type Shape =
  | { kind: "text" }
  | { kind: "path"; code?: true }
  | { kind: "flag" }
  | ({ kind: "integer" | "decimal" } & Range)
  | { kind: "choice"; values: readonly string[] }
  | { kind: "list"; item: Option<unknown>; single?: true }
  | { kind: "group"; options: Options; shorthand?: string; name?: string }
  | { kind: "variant"; name: string; types: readonly Variant[] }
  | { kind: "dictionary" }
  | { kind: "json" };

export type Option<T> = Shape & Common<unknown> & { readonly valueType?: [T] };
export type Options = Readonly<Record<string, Option<unknown>>>;
export type ValueOf<O> = O extends { readonly valueType?: [infer T] } ? T : never;
export type Values<O extends Options> = { readonly [Key in keyof O]: ValueOf<O[Key]> };

/** A key that is neither required nor has a default may be absent. Empty and null values count as absent. */
interface Declare<T, Extra = unknown> {
  (spec: Common<T> & Extra & ({ required: true } | { default: T })): Option<T>;
  (spec: Common<T> & Extra): Option<T | undefined>;
}

const declare = <T, Extra = unknown>(shape: Shape) =>
  ((spec: Common<T>) => ({ ...spec, ...shape })) as Declare<T, Extra>;

/** Any scalar, as its source text: a JSON number keeps every digit. */
export const text = declare<string>({ kind: "text" });
/** A file or folder, made absolute against the config file's folder. Environment variables expand. `code`: a module. */
export const path = declare<string, { code?: true }>({ kind: "path" });
export const flag = declare<boolean>({ kind: "flag" });
export const integer = declare<number, Range>({ kind: "integer" });
export const decimal = declare<number, Range>({ kind: "decimal" });
/** An object of names and texts. */
export const dictionary = declare<Readonly<Record<string, string>>>({ kind: "dictionary" });
/** Any JSON object, with the types and the case that it is written in. */
export const jsonObject = declare<Readonly<Record<string, unknown>>>({ kind: "json" });

/** One of `values`, written in any case. */
export const choice = <const V extends string>(...values: V[]) => declare<V>({ kind: "choice", values });

/** `single`: a lone scalar is a list of one. */
export const list = <T>(item: Option<T>) =>
  declare<readonly NonNullable<T>[], { single?: true }>({ kind: "list", item });

/** `shorthand`: a scalar stands for an object with only this key. With a `name` it is described once, and may hold itself. */
export const group = <O extends Options>(options: O) =>
  declare<Values<O>, { shorthand?: keyof O & string; name?: string }>({ kind: "group", options });

/** An object whose `Type` says which other keys it has. */
export const variant = <T extends { Type: string }>(name: string, types: readonly Variant[]) =>
  declare<T>({ kind: "variant", name, types });
