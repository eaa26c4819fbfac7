/** Stores one object. Every call is for the same key, so a call after a lost reply makes no second object. */
export type Upload = (body: Buffer, signal: AbortSignal) => Promise<void>;

/** What a sink supplies, in place of a `Destination`, to have its records gathered into large gzip objects. */
export interface ObjectStore {
  readonly limits: {
    /** An object is complete once it has this many bytes before compression, or this many records. */
    bytes: number;
    records: number;
    /** Longest that a record waits for its object to fill. */
    intervalMs: number;
    /** For all objects that are not stored yet. */
    memoryBytes: number;
    /** Most uploads at once, unless `MaxInFlight` is written. */
    inFlight: number;
  };
  /** False for a label that was made for another sink, or by an earlier config. */
  isPartition(label: string): boolean;
  /** For a record whose label is none. */
  partitionAt(epochMs: number): string;
  /** For a new object. The upload fails and ends as `Destination.send` does. */
  newUpload(partition: string): Upload;
  close(): void;
}
