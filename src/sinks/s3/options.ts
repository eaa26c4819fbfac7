import { InputError } from "../../base/errors.js";
import { choice, type Findings, integer, text, type Values } from "../../contracts/options.js";
import { formatOptions } from "../../records/formats/options.js";
import { parsePlainText } from "../../records/templates/plain.js";
import { unlessVariable } from "../aws/checks.js";
import { awsOptions, checkAwsOptions } from "../aws/options.js";
import { bufferOptions, deliveryOptions } from "../delivery/options.js";
import { hasDotStep } from "./partitions.js";

export function checkBucket(name: string): void {
  if (/^[\w.-]{3,255}$/.test(name)) return;
  throw new InputError(`"${name}" is not a bucket's name`, 'give the bare name, without "s3://" or a folder');
}

export const ZIP_RECORDS = 10_000;
const { BufferInterval } = bufferOptions({ records: ZIP_RECORDS, seconds: 300 });

export const s3Options = {
  BucketName: text({
    doc: "Variables expand, and the result is put in lower case.",
    required: true,
    example: "my-logs",
    check: unlessVariable(checkBucket),
  }),
  ObjectFormat: choice(
    "zip",
    "gzip",
  )({
    doc: "`zip` is the AWS agent's. `gzip` has one record a line, in large objects that Athena reads as they are.",
    default: "zip",
  }),
  FilePath: text({
    doc: "The start of each key. No `/` is added. Variables expand. With `gzip`, fields do too, and `{timestamp:format}` is each record's own time; with `zip`, it is the upload's, in UTC.",
    example: "web/{timestamp:yyyy-MM-dd}/",
    check: parsePlainText,
  }),
  FileName: text({
    doc: "The rest of each key, before what makes it unique. `zip` needs it. Variables expand, and `{timestamp:format}` is the time of the upload in UTC.",
    example: "{ComputerName}",
    check: parsePlainText,
  }),
  ObjectBytes: integer({
    doc: "With `gzip`, the size before compression at which an object is uploaded.",
    default: 64 << 20,
    min: 1,
    max: 1 << 30,
  }),
  MaxMemoryBytes: integer({
    doc: "With `gzip`, the memory for compressed objects that are not stored yet. Near it, the largest goes early.",
    default: 128 << 20,
    min: 1 << 20,
    max: 1 << 30,
  }),
  ...formatOptions,
  BufferSize: integer({
    doc: `Most records in an object. Without it: ${ZIP_RECORDS} with \`zip\`, and any number with \`gzip\`.`,
    min: 1,
    zeroIsDefault: true,
    lenient: "negative",
  }),
  BufferInterval,
  ...deliveryOptions,
  ...awsOptions,
};

export type S3Options = Values<typeof s3Options>;

export const isGzip = ({ ObjectFormat }: S3Options) => ObjectFormat === "gzip";

export function checkS3Options(options: S3Options, findings: Findings): void {
  const { FilePath = "", FileName = "" } = options;
  checkAwsOptions(options, findings);
  if (!isGzip(options)) {
    if (!FileName) findings.error(undefined, "FileName is missing", 'add it, such as "FileName": "{ComputerName}"');
    return;
  }
  if (parsePlainText(FileName).some(({ type }) => type === "field" || type === "record"))
    findings.error("FileName", "it cannot depend on the record", "move that variable to FilePath");
  if (hasDotStep(FilePath)) findings.error("FilePath", 'a key cannot have "." or ".." as a step', "remove it");
  // A last step that ends in a separator is meant as the start of a name, unless it is a partition.
  if (/(=[^/]*|[^/._-])$/.test(FilePath) && !FileName.startsWith("/")) {
    findings.warn(
      "FilePath",
      "its last step runs into each object's name, so Athena finds no such folder",
      'end it with "/"',
    );
  }
  if (options.QueueType === "memory") {
    findings.warn("QueueType", "without a queue on disk, all objects share 16 MiB of records", "remove it");
  }
}
