import { defineSink } from "../../contracts/sink.js";
import { MAX_RECORD_BYTES } from "../../transport/batch/layout.js";
import { checkAwsOptions } from "../aws/options.js";
import { awsPlace, inRegion } from "../aws/place.js";
import { s3Options } from "./options.js";

export const s3 = defineSink({
  type: "S3",
  summary: "Uploads records to an S3 bucket as ZIP objects, at least once.",
  options: s3Options,
  check: checkAwsOptions,
  where: (options) => inRegion(`bucket ${options.BucketName}`, options),
  destination: (options) => ["s3", options.BucketName, options.FilePath, awsPlace(options)],
  recordRules: () => ({ maxBytes: 2 * MAX_RECORD_BYTES, needsTime: true }),
  create: async (options, context) => (await import("./destination.js")).s3Destination(options, context),
  diagnose: async (options, context) => (await import("./diagnose.js")).diagnoseS3(options, context),
  permissions: async (options, context) => (await import("./diagnose.js")).s3Permissions(options, context),
});
