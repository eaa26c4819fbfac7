import type { QueueStatus, StateStatus } from "../../contracts/status.js";
import type { SetAsideRecord } from "../../transport/batch/set-aside.js";

// What the supervisor needs of the store. Every promise resolves only once its change is flushed to disk, and rejects
// (a full disk, say) having changed nothing. No call blocks the thread on a flush.

export interface Bookmarks {
  /** Empty for a name that has none. */
  load(name: string): Map<string, unknown>;
  /** Those that have any. It reads them all. */
  names(): string[];
  /** One transaction. For each name, a JSON value for each key, or null to delete the key. */
  save(changes: ReadonlyMap<string, ReadonlyMap<string, unknown>>): Promise<void>;
}

export interface QueueSettings {
  /** `QueuePath`. */
  path?: string | undefined;
  maxBatches: number;
  maxBytes: number;
}

export interface QueueEntry {
  /** Rises with each append. */
  id: number;
  /** A batch, checked against damage. It starts at a multiple of 8, and is valid until the next `read`. */
  bytes: Uint8Array;
}

/** One sink's durable backlog of batches, oldest first. One `append` may overlap one `settle`. */
export interface SinkQueue {
  /** `records` counts those that are not `DONE`. */
  readonly status: Omit<QueueStatus, "full">;
  /** Of the newest entry that was ever appended or found. */
  readonly lastId: number;
  /** Whether this much more fits under the caps. An empty queue takes one batch of any size. */
  hasRoom(batches: number, bytes: number): boolean;
  /** All or none. The bytes may be in shared memory, and stay unchanged until the promise settles. */
  append(batches: readonly Uint8Array[]): Promise<void>;
  /** The first flushed entry after this id (0 for the oldest). A damaged one is moved aside, reported and skipped. */
  read(afterId: number): QueueEntry | undefined;
  /**
   * Removes the entries up to and including `throughId`, and records the `flags` column of partly delivered ones. On a
   * full disk it warns and resolves, to be flushed with a later call: only going on delivering frees space.
   */
  settle(throughId: number, partlyDone?: readonly { id: number; flags: Uint8Array }[]): Promise<void>;
  close(): Promise<void>;
}

/** A sink's queue, or the records that it has put off so that others may pass. */
export type QueuePart = "queue" | "postponed";

export interface Store {
  readonly bookmarks: Bookmarks;
  /** What has gone wrong with the files since they were opened. */
  readonly status: StateStatus;
  /** Logs and counts a loss that is no running actor's. */
  noteLoss(what: string): void;
  /** Cheap for a queue that holds nothing: a healthy flow writes only bookmarks. */
  openQueue(sinkKey: string, settings: QueueSettings, part?: QueuePart): Promise<SinkQueue>;
  /** Keeps records for a sink. Past the cap the overflow is counted and logged, and the promise still resolves. */
  setAside(sinkKey: string, records: readonly SetAsideRecord[]): Promise<void>;
  /** Waits for outstanding work, closes every queue, and frees the state directory. */
  close(): Promise<void>;
}

/** What records can be moved to. */
export type Target = Pick<SinkQueue, "append" | "hasRoom">;
