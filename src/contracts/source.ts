import type { Packed } from "../transport/batch/layout.js";
import type { ActorContext, Declaration } from "./declaration.js";
import type { Diagnosis } from "./diagnosis.js";
import type { Guard } from "./guard.js";
import type { Options, Values } from "./options.js";
import type { RecordParser } from "./parser.js";
import type { AgentStatus } from "./status.js";

/** Changes to a source's bookmarks: a JSON value for each key, or null to delete the key. */
export type Checkpoint = Readonly<Record<string, unknown>>;

/** What a source may want to know about a sink that it feeds, to skip work that none of them needs. */
export interface Consumer {
  /** The sink's `Format` in lower case; "" for plain text. */
  format: string;
  /** Its decorations and routing templates, as written. */
  templates: string[];
  /** False when the pipe to it only formats: it neither matches a record's text nor reads its fields. */
  examines?: boolean;
  /** Metric sinks only: the seconds between their samples. */
  sampleSeconds?: number | undefined;
}

export interface SourceContext extends ActorContext {
  /**
   * Where to resume; empty on the first ever start. After an actor restart these are the checkpoints published so
   * far, so nothing repeats. After a process restart they are those that every sink acknowledged.
   */
  bookmarks: ReadonlyMap<string, unknown>;
  /**
   * After a process restart: later bookmarks, which a sink may have got part of the way to. Such a sink skips the
   * records of that `stream` up to the position that it reached. So keep a key that is listed here only if the data
   * still matches this later bookmark, even one that `bookmarks` lacks; otherwise go on under a new key.
   */
  ahead: ReadonlyMap<string, unknown>;
  consumers: readonly Consumer[];
  /** Only to tell this agent from another on the same machine. */
  stateDir: string;
  /** Read what exists now, an unterminated last line included, then return from `run`. */
  drain: boolean;
  /** Aborts when the source is to stop. Return from `run` promptly. */
  signal: AbortSignal;
  guard: Guard;
  /** 64 KiB, zero at first, that survive restarts and that `interrupt` and `release` see too. */
  scratch: SharedArrayBuffer;
  /**
   * Hands on a batch, which may be empty, and with it the checkpoint that holds once its records are safe: both or
   * neither. Waits while the ring is full; await it before the next call. False: the source is stopping, and nothing
   * was handed on.
   */
  publish(batch: Packed, checkpoint?: Checkpoint): Promise<boolean>;
  /** The same for a source that cannot wait. False: the ring is full. Needs no turn of the event loop. */
  tryPublish(batch: Packed, checkpoint?: Checkpoint): boolean;
  /**
   * For a source that has caught up: lets records gather, for as long as its sinks' `BufferInterval` allows and at most
   * `mostMs`. The sinks then wait that much less. The thread hears no event meanwhile.
   */
  gather(mostMs: number): Promise<void>;
  /** Logs what keeps the source from reading and shows it in `status`; undefined when it is over. */
  reportProblem(problem: string | undefined): void;
  /** Shows in `status` what an operator may be waiting for, such as a filter that selects nothing. It is no fault. */
  reportNotice(notice: string | undefined): void;
  /** Records have gone beyond reach. It is logged and counted, turns health bad for a while, and fails a drain. */
  reportLoss(what: string): void;
  /** The bookmarks that are on disk: every configured sink has delivered, queued or set aside all that they pass. */
  safeBookmarks(): Promise<ReadonlyMap<string, unknown>>;
  agentStatus(): Promise<AgentStatus>;
}

/** Who a source is, for the hooks that run outside its worker. */
export type SourceHandle = Pick<SourceContext, "id" | "key" | "stateDir" | "scratch" | "log" | "reportLoss">;

export interface Rewind {
  /** The first record to read again is the first at or after this time. Without it, the very first. */
  sinceMs?: number | undefined;
  /** The bookmarks as they are. A rewind never moves past them. */
  current: ReadonlyMap<string, unknown>;
  context: ActorContext;
  /** Tells the operator, in a sentence, what is read again or cannot be. */
  tell(note: string): void;
  /** Called now and then while it looks at the disk. */
  beat?(): void;
}

/** The bookmarks of another source that fed the same sink, and its options if it is still configured. */
export interface Legacy<V = Values<Options>> {
  bookmarks: ReadonlyMap<string, unknown>;
  options?: V | undefined;
}

/** How the bookmarks of a source outlive edits of its config, and how they are set back. */
export interface Positions<O extends Options = Options> {
  /** Sources of one kind can use each other's bookmarks. */
  kind: string;
  /** What is read: the folder or channel, spelt one way, and the values of the keys that choose within it. */
  describe(options: Values<O>): { place: string; selection: unknown };
  /**
   * For a source that has no bookmarks and would skip what exists: those of others from which it must go on, as it has
   * taken over what they read. Empty if there are none. It may look at the disk, and calls `beat` while it does.
   */
  inherit?(options: Values<O>, legacies: readonly Legacy<Values<O>>[], beat: () => void): Promise<Checkpoint>;
  /** The bookmarks with which it reads everything, or what `rewind` asks for. */
  rewound(options: Values<O>, rewind?: Rewind): Promise<Checkpoint>;
}

export interface SourceDeclaration<O extends Options = Options> extends Declaration<O> {
  /** Metric sources publish batches of samples; see `src/records/metrics/sample.ts`. */
  emits: "records" | "metrics";
  /** The source runs only on Windows. Elsewhere it is reported and skipped. */
  windowsOnly?: true;
  /** The source does not look at `consumers`, so a change to its sinks need not restart it. */
  ignoresConsumers?: true;
  /** Under `run -- COMMAND`, its `scratch` is an output buffer, which the main thread fills with what the command prints. */
  readsCommand?: true;
  /** Its thread waits inside a native call, and answers nobody. It publishes a checkpoint once it is listening. */
  waitsInCall?: true;
  /** Absent for a source that cannot read anything twice. The agent has started once each such source has a bookmark. */
  positions?: Positions<O>;
  /** All that `$name` can read, where the source has fields beside its parser's. Undefined when only the records tell. */
  fieldNames?(options: Values<O>): readonly string[] | undefined;
  /** Whether bookmarks outlive the process. Default: they do. */
  keepsBookmarks?(options: Values<O>): boolean;
  /** Runs in the source's worker until stopped or drained. It handles expected failures; a throw is a crash. */
  run?(options: Values<O>, context: SourceContext): Promise<void>;
  /** In place of `run`, for a source that counts as started only once it is set up. Gives the rest of its work. */
  start?(options: Values<O>, context: SourceContext): Promise<() => Promise<void>>;
  /** Runs in each pipe's worker, and reads the records that `run` published. */
  createParser(options: Values<O>, context: ActorContext): Promise<RecordParser>;
  /** File sources: yields the batches that `run` would publish for this one file. */
  preview?(options: Values<O>, file: string, context: ActorContext): AsyncIterable<Packed>;
  /** Runs on the supervisor's thread before the worker is stopped or terminated, to end a native wait. */
  interrupt?(options: Values<O>, source: SourceHandle): Promise<void>;
  /** Runs on the supervisor's thread after the worker has ended, to close the native handles that it left open. */
  release?(options: Values<O>, source: SourceHandle): Promise<void>;
  /** For `doctor`: can this machine read the source? */
  diagnose?(options: Values<O>): Promise<Diagnosis[]>;
}

export const defineSource = <O extends Options>(declaration: SourceDeclaration<O>) => declaration;
