import type { ActorContext, Configured, Declaration } from "./declaration.js";
import type { Destination } from "./destination.js";
import type { Diagnosis, Permission } from "./diagnosis.js";
import type { ObjectStore } from "./object-store.js";
import type { Options, Values } from "./options.js";
import type { Transform, TransformContext } from "./transform.js";

/** What a sink's pipes must do to each record for it. Finished records carry no line end: the sink adds its own. */
export interface RecordRules {
  /** A longer record is split, truncated or set aside, as `OversizeRecords` says. */
  maxBytes: number;
  /** Fill `times` with each record's own time. */
  needsTime?: boolean;
  /** A template, expanded for each record into its label. */
  label?: string | undefined;
  /** Applied to each value that a record puts into the label. */
  escapeValue?: ((value: string) => string) | undefined;
}

export interface SinkContext extends ActorContext {
  /** The entry that the sink's `CredentialRef` names. */
  credentials?: Configured | undefined;
}

export interface SinkDeclaration<O extends Options = Options> extends Declaration<O> {
  /** The values that say where records go. A sink with the same ones takes over the queue, whatever its id. */
  destination(options: Values<O>, id: string): unknown[];
  /** Record sinks, whose `options` include `formatOptions`. */
  recordRules?(options: Values<O>): RecordRules;
  /** Metric sinks, in place of `recordRules`. */
  metrics?: {
    sampleSeconds(options: Values<O>): number;
    /** Runs in the pipe's worker, and turns batches of samples into the sink's records. */
    createTransform(options: Values<O>, context: TransformContext): Promise<Transform>;
  };
  /** Runs in the sink's worker. Must not need the service to be up: what can fail later belongs in `send`. */
  create(options: Values<O>, context: SinkContext): Promise<Destination>;
  /** With the options to which it applies, records are gathered into large objects, and `create` is not called. */
  gathering?: {
    applies(options: Values<O>): boolean;
    open(options: Values<O>, context: SinkContext): Promise<ObjectStore>;
  };
  /** For `doctor`: credentials, region, reachability. Writes nothing. */
  diagnose?(options: Values<O>, context: SinkContext): Promise<Diagnosis[]>;
  /** For `doctor`, which itself adds the right to assume `RoleARN`. */
  permissions?(options: Values<O>, context: SinkContext): Promise<Permission[]>;
}

export const defineSink = <O extends Options>(declaration: SinkDeclaration<O>) => declaration;
