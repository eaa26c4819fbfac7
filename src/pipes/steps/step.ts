import type { Declaration } from "../../contracts/declaration.js";
import type { Options, Values } from "../../contracts/options.js";
import type { RecordView } from "../../contracts/parser.js";
import type { TransformContext } from "../../contracts/transform.js";
import type { Value } from "../../platform/dotnet/value.js";

/** Bytes of `StepRecord.bytes`: strict JSON, or else text. It holds until the next edit. */
export interface Span {
  start: number;
  end: number;
  isJson: boolean;
}

/** Finds what is to be masked. */
export interface Masker {
  /** Starts and ends in pairs, in order and apart. `cues` are those that the text has, if known. */
  find(bytes: Buffer, start: number, end: number, cues?: number): number[];
  /** What it finds in a value, it also finds in a text that holds the value. */
  readonly needsNoEdges: boolean;
  /** It finds nothing in a text that has none of these `CUES`. */
  readonly cues?: number | undefined;
  /** It also masks the names in JSON. */
  readonly masksNames: boolean;
  readonly replacement: string;
}

/** Gives the fields in a text, each with its place there. */
export type Extractor = (bytes: Buffer, start: number, end: number) => Extracted[];

export interface Extracted {
  name: string;
  start: number;
  end: number;
  /** The place holds a string in JSON's quotes and escapes. */
  isQuoted?: boolean;
}

/**
 * The record as the earlier steps left it. An edit also reaches the text, and every other field that holds the same
 * bytes. A `field` is a name, a dotted path into JSON, or undefined for the text. Whatever needs fields throws an
 * `UnparsableRecord` when the source's parser cannot give them.
 */
export interface StepRecord extends RecordView {
  /** Any call may replace it. */
  readonly bytes: Buffer;
  /** None when there is no such field; several when the path leads through a list. */
  values(field: string | undefined): readonly Span[];
  /** A JSON string loses its quotes and escapes. */
  textOf(value: Span): string;
  /** All fields, as a JSON object. A line that has none is read as JSON if it can be, and is else its `Message`. */
  json(): string;
  /** The same whenever this record is read again. */
  hash(): number;

  /** `{ json }` gives a number, a list or an object. A new text leaves the fields that a parser found as they are. */
  set(field: string | undefined, value: Value): void;
  /** Like `set`, but what is changed in the text is changed in the fields too, unless it is another text altogether. */
  editText(text: string): void;
  setTime(epochMs: number): void;
  // These tell whether they changed anything.
  remove(field: string): boolean;
  rename(field: string, to: string): boolean;
  /** `convert` gives the JSON for a value, or true if its bytes are that already, or false to leave it. */
  retype(field: string, convert: (value: Span) => string | boolean): boolean;
  /** Without `extract`, the value is a JSON object. */
  parse(field: string | undefined, extract?: Extractor): boolean;
  /** Without `fields`, everywhere. */
  mask(fields: readonly string[] | undefined, masker: Masker): boolean;
}

export type Outcome = "unchanged" | "changed" | "discarded";

/**
 * Works on one record, at once: the record is not its own to keep. To set the record aside, it throws an
 * `UnparsableRecord` whose reason quotes nothing of it.
 */
export type Step = (record: StepRecord) => Outcome;

/** What a step does, for the checks of a config. */
export interface Effects {
  /** Fields that it needs. */
  reads?: readonly (string | undefined)[];
  /** A template that it fills from the record. */
  template?: string;
  /** Fields that it makes; true when only the records tell. */
  adds?: readonly string[] | true;
  /** Fields that are gone after it. */
  drops?: readonly string[];
  /** It changes single fields, as opposed to none, or all that a masker finds. */
  editsFields?: boolean;
  /** What it keeps from leaving, in words that are the same for any step that does as much. */
  hides?: readonly string[];
}

export interface StepContext extends TransformContext {
  /** How many earlier steps of the pipe have the same type. */
  ordinal: number;
  /** A later step keeps something from leaving, which this one may still see. */
  hidesLater: boolean;
}

/** Every step also takes a `When`, and is called only for the records that match. */
export interface StepDeclaration<O extends Options = Options> extends Declaration<O> {
  /** It is called for all, and tests `When` itself. */
  testsItself?: true;
  effects?(options: Values<O>): Effects;
  /** Runs once in each thread that works for the pipe. */
  create(options: Values<O>, context: StepContext): Step | Promise<Step>;
}

export const defineStep = <O extends Options>(declaration: StepDeclaration<O>) => declaration;
