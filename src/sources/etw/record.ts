/**
 * What the source publishes. Unlike other sources' records these are not text, as decoding is left to the pipes:
 *
 *   type          field
 *   EVENT_HEADER  as Windows gave it
 *   u8[]          the event's data
 *
 * A record's label is its `Schema` as JSON, so a batch holds each schema once.
 */

/** A batch's `meta.detail`. */
export interface TraceDetail {
  machineName: string;
  /** When the trace began, in epoch milliseconds. */
  startedAt: number;
}
