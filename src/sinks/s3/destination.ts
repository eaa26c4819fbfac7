import { ListObjectsV2Command } from "@aws-sdk/client-s3";
import type { Destination, RecordList, Run } from "../../contracts/destination.js";
import type { SinkContext } from "../../contracts/sink.js";
import { BufferPool } from "../aws/buffer-pool.js";
import { openS3 } from "../aws/s3-client.js";
import { joinedLength, joinLines } from "../lines/join.js";
import { compileName } from "../names.js";
import { KeySeries, type Page } from "./key-series.js";
import { checkBucket, type S3Options, ZIP_RECORDS } from "./options.js";
import { putNew, uploadError } from "./put.js";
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
      const put = { Bucket, Key: await series.free(list), Body, ContentType: "application/zip" };
      try {
        await client.send(putNew(put), { abortSignal });
        return series.taken();
      } catch (error) {
        if (!KEY_TAKEN.includes((error as Error).name)) throw error;
        series.taken(step - 1);
      }
    }
  }

  return {
    limits: {
      records: options.BufferSize ?? ZIP_RECORDS,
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
        throw uploadError(bucket, error);
      }
    },
    close: () => client.destroy(),
  };
}
