import { choice, decimal, flag, integer, text, type Values } from "../../contracts/options.js";
import { poolOptions } from "../../contracts/pool-options.js";

const adaptive = { doc: "Concurrency and back-off adapt by themselves.", ignored: true } as const;
const rateLimit = { doc: "Rate limit; none by default.", zeroIsDefault: true, lenient: true } as const;
const automatic = { doc: "Records move from memory to the queue by themselves.", ignored: true } as const;

export const DEFAULT_QUEUE_BYTES = 2 ** 30;

/** The keys of the delivery engine and the queue, which every sink has. */
export const deliveryOptions = {
  QueueType: choice(
    "file",
    "memory",
  )({
    doc: "`file` moves records to disk once they have waited a few seconds. `memory` pushes back instead, and uses the disk only for what a removed pipe leaves.",
    default: "file",
    lenient: true,
  }),
  QueuePath: text({ doc: "Folder for the queue. A relative path is under the state directory." }),
  QueueMaxBatches: integer({
    doc: "Most batches on disk. A batch is what was read at once, up to about 1 MiB.",
    default: 1_000_000,
    min: 1,
    max: 1e9,
    zeroIsDefault: true,
    lenient: true,
  }),
  QueueMaxBytes: integer({ doc: "Most bytes on disk.", default: DEFAULT_QUEUE_BYTES, min: 1, zeroIsDefault: true }),
  MaxInFlight: integer({ doc: "Most requests at once. 1 gives strict order.", min: 1, max: 256, zeroIsDefault: true }),
  RequestTimeout: decimal({
    doc: "Seconds before a request is given up and retried.",
    default: 20,
    min: 0.01,
    max: 86_400,
  }),
  RecordsPerSecond: integer({ ...rateLimit, min: 1 }),
  BytesPerSecond: integer({ ...rateLimit, min: 1 }),
  RequestsPerSecond: decimal({ ...rateLimit, min: 0.001 }),
  ...poolOptions,
  MaxAttempts: integer({ doc: "Records are retried without limit.", ignored: true }),
  MaxInMemoryCacheSize: integer(automatic),
  PersistWhenCacheFull: flag(automatic),
  UploadNetworkPriority: integer({ doc: "There are no network plug-ins.", ignored: true }),
  ParallelUploadCount: integer({ doc: "Use `MaxInFlight`.", ignored: true }),
  BackoffFactor: decimal(adaptive),
  MinRateAdjustmentFactor: decimal(adaptive),
  RecoveryFactor: decimal(adaptive),
  JittingFactor: decimal(adaptive),
};

export type DeliveryOptions = Values<typeof deliveryOptions>;

/** `BufferSize` and `BufferInterval`, whose defaults and limits differ from sink to sink. */
export const bufferOptions = (defaults: { records: number; maxRecords?: number; seconds: number }) => ({
  BufferSize: integer({
    doc: "Most records in a request.",
    default: defaults.records,
    min: 1,
    max: defaults.maxRecords,
    zeroIsDefault: true,
    lenient: "negative",
  }),
  BufferInterval: decimal({
    doc: "Longest that a record waits for a request to fill, in seconds.",
    default: defaults.seconds,
    min: 0.001,
    zeroIsDefault: true,
    lenient: true,
  }),
});

/** How long a sink's own keys let a record wait before it is sent, in milliseconds. */
export function patienceOf(options: DeliveryOptions & { BufferInterval?: number; BufferIntervalMs?: number }): number {
  const { BufferInterval = 0, BufferIntervalMs = BufferInterval * 1000, RequestsPerSecond } = options;
  return Math.max(BufferIntervalMs, RequestsPerSecond ? 1000 / RequestsPerSecond : 0);
}
