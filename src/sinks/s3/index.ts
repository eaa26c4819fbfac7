import { defineSink } from "../../contracts/sink.js";
import { MAX_RECORD_BYTES } from "../../transport/batch/layout.js";
import { awsPlace, inRegion } from "../aws/place.js";
import { checkS3Options, isGzip, s3Options } from "./options.js";
import { escapeValue } from "./partitions.js";

export const s3 = defineSink({
  type: "S3",
  summary: "Uploads records to an S3 bucket as ZIP or gzip objects, at least once.",
  options: s3Options,
  check: checkS3Options,
  where: (options) => inRegion(`bucket ${options.BucketName}`, options),
  destination: (options) => ["s3", options.BucketName, options.FilePath, awsPlace(options)],
  recordRules: (options) => ({
    maxBytes: 2 * MAX_RECORD_BYTES,
    needsTime: true,
    ...(isGzip(options) && { label: options.FilePath ?? "", escapeValue }),
  }),
  gathering: {
    applies: isGzip,
    open: async (options, context) => (await import("./store.js")).s3Store(options, context),
  },
  create: async (options, context) => (await import("./destination.js")).s3Destination(options, context),
  diagnose: async (options, context) => (await import("./diagnose.js")).diagnoseS3(options, context),
  permissions: async (options, context) => (await import("./diagnose.js")).s3Permissions(options, context),
});
