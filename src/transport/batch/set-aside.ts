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
}
