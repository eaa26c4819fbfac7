// What a gathering sink and the supervisor tell each other.

/** What only the supervisor can see. */
export interface Advice {
  /** Records that have been read are still on their way through the queue. */
  more: boolean;
  /** Records cannot leave the pipes' rings for the queue. */
  cannotSpill: boolean;
  /** The queue is nearly full, and this is its oldest entry. */
  inTheWay: number | undefined;
}

/** The `flags` column of a queue's entry, after some of its records were stored. */
export interface Progress {
  id: number;
  flags: Uint8Array;
}
