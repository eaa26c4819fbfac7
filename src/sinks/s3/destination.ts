import { ListObjectsV2Command, PutObjectCommand } from "@aws-sdk/client-s3";
import { DeliveryError, type Destination, type RecordList, type Run } from "../../contracts/destination.js";
import type { SinkContext } from "../../contracts/sink.js";
import { BufferPool } from "../aws/buffer-pool.js";
import { foreignReply } from "../aws/errors.js";
import { openS3 } from "../aws/s3-client.js";
import { sdkError } from "../aws/sdk.js";
import { joinedLength, joinLines } from "../lines/join.js";
import { compileName } from "../names.js";
import { KeySeries, type Page } from "./key-series.js";
import { checkBucket, type S3Options } from "./options.js";
import { zipOf } from "./zip.js";

/** Readers of the AWS agent's objects look for this entry. */
const ENTRY_NAME = "AlarmLogs.txt";
const LINE_END = Buffer.from("\n");
/** Before compression. It bounds memory, and the time that an upload needs. */
const MAX_OBJECT_BYTES = 8 << 20;
const DAY_MS = 86_400_000;
/** The key exists, or another upload to it is under way. */
const KEY_TAKEN = ["PreconditionFailed", "ConditionalRequestConflict"];
const MAX_KEY_STEP = 1024;

/** The same records by time, those of one time in the order in which they were read. */
function sortedByTime(records: RecordList): RecordList {
  const each = records.runs.flatMap(({ batch, from, to }) =>
    Array.from({ length: to - from }, (_, at): Run => ({ batch, from: from + at, to: from + at + 1 })),
  );
  const runs: Run[] = [];
  for (const record of each.sort((a, b) => a.batch.times[a.from]! - b.batch.times[b.from]!)) {
    const last = runs.at(-1);
    if (last?.batch === record.batch && last.to === record.from) last.to++;
    else runs.push(record);
  }
  return { ...records, runs };
}

/** Makes an upload fail unless S3 itself answers. A proxy's page has no ETag or, if it is a static file, has content. */
function checked(command: PutObjectCommand, place: string): PutObjectCommand {
  command.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const { headers } = result.response as { headers: Record<string, string | undefined> };
      const isPage = headers["content-type"]?.includes("html") && headers["content-length"] !== "0";
      const hasRequestId = headers["x-amz-request-id"] ?? headers["x-amzn-requestid"];
      if (!headers.etag || (isPage && !hasRequestId)) throw foreignReply(place);
      return result;
    },
    { step: "initialize" },
  );
  return command;
}

export async function s3Destination(options: S3Options, context: SinkContext): Promise<Destination<Buffer>> {
  const [client, bucketAt, stemAt] = await Promise.all([
    openS3(options, context),
    compileName(options.BucketName, context.log),
    compileName((options.FilePath ?? "") + options.FileName, context.log),
  ]);
  const pool = new BufferPool();
  let series = new KeySeries("");

  async function upload(Bucket: string, stem: string, Body: Buffer, abortSignal: AbortSignal): Promise<void> {
    const list = async (Prefix: string, ContinuationToken: string | undefined): Promise<Page> => {
      const page = await client.send(new ListObjectsV2Command({ Bucket, Prefix, ContinuationToken }), { abortSignal });
      return { keys: page.Contents?.map(({ Key }) => Key ?? "") ?? [], next: page.NextContinuationToken };
    };
    if (series.stem !== stem) series = new KeySeries(stem);
    // Another agent may be writing the same series, and be far ahead: each clash doubles the step.
    for (let step = 1; ; step = Math.min(step * 2, MAX_KEY_STEP)) {
      const put = { Bucket, Key: await series.free(list), Body, ContentType: "application/zip", IfNoneMatch: "*" };
      try {
        await client.send(checked(new PutObjectCommand(put), `bucket "${Bucket}"`), { abortSignal });
        return series.taken();
      } catch (error) {
        if (!KEY_TAKEN.includes((error as Error).name)) throw error;
        series.taken(step - 1);
      }
    }
  }

  return {
    limits: {
      records: options.BufferSize,
      bytes: MAX_OBJECT_BYTES,
      recordOverhead: LINE_END.length,
      intervalMs: options.BufferInterval * 1000,
      inFlight: 1,
      spanMs: DAY_MS,
    },
    encode: (records) => joinLines(sortedByTime(records), LINE_END, pool.take(joinedLength(records, LINE_END))),
    async send(lines, signal) {
      const archive = await zipOf(ENTRY_NAME, lines).finally(() => pool.give(lines));
      const now = Date.now();
      const bucket = bucketAt(now).toLowerCase();
      try {
        checkBucket(bucket);
        await upload(bucket, stemAt(now), archive, signal);
        return [];
      } catch (error) {
        const failure = sdkError("s3", `bucket "${bucket}"`, error);
        // S3 never looks inside an object, so a record can be at fault only by its size.
        throw failure.kind === "never" && failure.clue !== "size"
          ? new DeliveryError("fix", `${failure.message}. Fix: check the key`)
          : failure;
      }
    },
    close: () => client.destroy(),
  };
}
