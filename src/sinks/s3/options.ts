import { InputError } from "../../base/errors.js";
import { text, type Values } from "../../contracts/options.js";
import { formatOptions } from "../../records/formats/options.js";
import { parsePlainText } from "../../records/templates/plain.js";
import { unlessVariable } from "../aws/checks.js";
import { awsOptions } from "../aws/options.js";
import { bufferOptions, deliveryOptions } from "../delivery/options.js";

export function checkBucket(name: string): void {
  if (/^[\w.-]{3,255}$/.test(name)) return;
  throw new InputError(`"${name}" is not a bucket's name`, 'give the bare name, without "s3://" or a folder');
}

const VARIABLES = "Variables expand, and `{timestamp:format}` is the time of the upload in UTC.";

export const s3Options = {
  BucketName: text({
    doc: "Variables expand, and the result is put in lower case.",
    required: true,
    example: "my-logs",
    check: unlessVariable(checkBucket),
  }),
  FilePath: text({
    doc: `The start of each key. No \`/\` is added. ${VARIABLES}`,
    example: "web/{timestamp:yyyy-MM-dd}/",
    check: parsePlainText,
  }),
  FileName: text({
    doc: `The rest of each key, before its number and \`.zip\`. ${VARIABLES}`,
    required: true,
    example: "{ComputerName}",
    check: parsePlainText,
  }),
  ...formatOptions,
  ...bufferOptions({ records: 10_000, seconds: 300 }),
  ...deliveryOptions,
  ...awsOptions,
};

export type S3Options = Values<typeof s3Options>;
