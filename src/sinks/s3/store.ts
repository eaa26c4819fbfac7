import { randomBytes } from "node:crypto";
import { DeliveryError } from "../../contracts/destination.js";
import type { ObjectStore, Upload } from "../../contracts/object-store.js";
import { bareRecord } from "../../contracts/parser.js";
import type { SinkContext } from "../../contracts/sink.js";
import { compileLabel } from "../../records/templates/decoration.js";
import { occasionalWarning } from "../../records/templates/evaluate.js";
import { openS3 } from "../aws/s3-client.js";
import { compileName } from "../names.js";
import { checkBucket, type S3Options } from "./options.js";
import { escapeValue, partitionTest } from "./partitions.js";
import { putNew, uploadError } from "./put.js";

const UNPLACED = "records that were queued under another FilePath, or give too long a key, are placed by time alone";

/** The time lets people sort. The 96 random bits make it unique across a fleet, whatever the names of its machines. */
const uniqueName = (now: number) =>
  `${new Date(now).toISOString().replace(/[-:]|\.\d+/g, "")}-${randomBytes(12).toString("hex")}.gz`;

/** The bucket of a sink whose `ObjectFormat` is gzip. */
export async function s3Store(options: S3Options, context: SinkContext): Promise<ObjectStore> {
  const { log } = context;
  const { FilePath = "", FileName } = options;
  const [client, bucketAt, stemAt, path] = await Promise.all([
    openS3(options, context),
    compileName(options.BucketName, log),
    compileName(FileName ? `${FileName}-` : "", log),
    compileLabel(FilePath, { log, escapeValue }),
  ]);
  const warn = occasionalWarning(log);

  function newUpload(partition: string): Upload {
    let place: { Bucket: string; Key: string } | undefined;
    return async (Body, abortSignal) => {
      const now = Date.now();
      const isRetry = place !== undefined;
      const Bucket = place?.Bucket ?? bucketAt(now).toLowerCase();
      try {
        checkBucket(Bucket);
        place ??= { Bucket, Key: partition + stemAt(now) + uniqueName(now) };
        await client.send(putNew({ ...place, Body, ContentType: "application/gzip" }), { abortSignal });
      } catch (error) {
        const { name } = error as Error;
        // Nobody else has this key, so an earlier attempt was stored, or is still under way.
        if (isRetry && name === "PreconditionFailed") return;
        if (name === "ConditionalRequestConflict") throw new DeliveryError("retry", `bucket "${Bucket}": ${name}`);
        throw uploadError(Bucket, error);
      }
    };
  }

  return {
    limits: {
      bytes: options.ObjectBytes,
      records: options.BufferSize ?? Number.POSITIVE_INFINITY,
      intervalMs: options.BufferInterval * 1000,
      memoryBytes: options.MaxMemoryBytes,
      inFlight: 4,
    },
    isPartition: partitionTest(FilePath),
    partitionAt(epochMs) {
      if (path.dependsOn === "record") warn(UNPLACED);
      return path.render(bareRecord(epochMs));
    },
    newUpload,
    close: () => client.destroy(),
  };
}
