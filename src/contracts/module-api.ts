// What users' modules are written against. The build ships this file as the package's types, so it holds nothing else.

export interface ModuleContext {
  /** The `Id` of the source, pipe or sink. */
  readonly id: string;
  /** The agent's own log. `console` writes there too. */
  readonly log: Readonly<Record<"debug" | "info" | "warn" | "error", (message: string) => void>>;
}

/** A module's default export. It is called once each time that its actor starts, with the config's `Options`. */
type Setup<Options, Context, Made> = (options: Options, context: Context) => Made | Promise<Made>;
type AnyOptions = Record<string, unknown>;

export interface StepRecord {
  /** What a sink without a `Format` would get. */
  text: string;
  /** As earlier steps left them. Values are JSON. */
  fields: Record<string, unknown>;
  /** The record's own time, else the time of reading. */
  time: Date;
}

/** Returns the record, changed or not, or null to discard it. A throw sets the record aside. */
export type Step = (record: StepRecord) => StepRecord | null;
export type StepModule<Options = AnyOptions> = Setup<Options, ModuleContext, Step>;

export interface Sink {
  /**
   * Resolves once the records are delivered. One call is open at a time, and `signal` aborts at `RequestTimeout`.
   * A rejection is retried for ever, unless the error has `permanent: true`: then the record at fault is set aside.
   */
  send(records: string[], request: { signal: AbortSignal }): Promise<void> | void;
  /** Called at a clean stop. */
  close?(): Promise<void> | void;
}
export type SinkModule<Options = AnyOptions> = Setup<Options, ModuleContext, Sink>;

export interface SourceContext<Bookmark = unknown> extends ModuleContext {
  /** Where to go on: the last one yielded that is safe. Undefined at first. */
  readonly bookmark: Bookmark | undefined;
  /** Aborts when the source is to stop. */
  readonly signal: AbortSignal;
  /** Under `run --drain`: yield what there is now, then return. */
  readonly drain: boolean;
}

export interface SourceBatch<Bookmark = unknown> {
  records: readonly string[];
  /** JSON that says where to go on after these records. Without it, the last one stands. */
  bookmark?: Bookmark | undefined;
}
export type SourceModule<Options = AnyOptions, Bookmark = unknown> = Setup<
  Options,
  SourceContext<Bookmark>,
  AsyncIterable<SourceBatch<Bookmark>>
>;
