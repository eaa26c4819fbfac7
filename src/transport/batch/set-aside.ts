import type { BatchMeta } from "./layout.js";

/** What it takes to give a raw record to its pipe once more. */
export interface Unworked {
  /** The pipe had steps, so the record must not be sent as it is. */
  withheld: boolean;
  /** Its batch's: the same object for all records of that. */
  meta: BatchMeta;
  columns: [position: number, line: number, time: number, flags: number, label: number];
}

/** A record that cannot be delivered as it is. It is kept, with the reason, for export and replay. */
export interface SetAsideRecord {
  /** The finished record if there is one, else the raw one. Owns its memory. */
  bytes: Uint8Array;
  reason: string;
  /** The record's time in epoch milliseconds; when it was read, if it has no other. */
  time: number;
  /** Such as `path:line`. */
  origin?: string | undefined;
  /** See `BatchMeta.labels`. */
  label?: string | undefined;
  /** For a raw record. */
  unworked?: Unworked | undefined;
  /** The name of the state of the pipe that set it aside. */
  link?: string | undefined;
}
