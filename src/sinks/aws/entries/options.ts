import { InputError } from "../../../base/errors.js";
import { choice, text } from "../../../contracts/options.js";
import { formatOptions } from "../../../records/formats/options.js";
import { bufferOptions, deliveryOptions } from "../../delivery/options.js";
import { unlessVariable } from "../checks.js";
import { awsOptions, failoverOptions, transportOptions } from "../options.js";

/** The size of a joined entry where no rule of billing sets it. It is the Kinesis Producer Library's. */
export const AGGREGATE_BYTES = 51_200;

export function checkStreamName(name: string, maxLength: number): string {
  if (/^[\w.-]+$/.test(name) && name.length <= maxLength) return name;
  throw new InputError(
    `${JSON.stringify(name)} is not a stream name`,
    name.startsWith("arn:") ? "write only what follows the ARN's slash" : `use 1 to ${maxLength} of A-Z a-z 0-9 _ . -`,
  );
}

export const streamName = (maxLength: number) =>
  text({
    doc: "The stream's name. It must exist. Variables expand.",
    required: true,
    example: "web-logs",
    check: unlessVariable((name) => checkStreamName(name, maxLength)),
  });

/** The keys that Kinesis and Firehose share. */
export const entryOptions = {
  Compression: choice("none", "gzip")({ doc: "Compresses each entry. Its reader must undo that.", default: "none" }),
  ...bufferOptions({ records: 500, maxRecords: 500, seconds: 1 }),
  ...formatOptions,
  ...transportOptions,
  ...awsOptions,
  ...failoverOptions,
  ...deliveryOptions,
};

/** The longest record whose entry fits in `entryBytes`: it gains a newline, and gzip can make data a little longer. */
export const recordBytesWithin = (entryBytes: number, compression: "none" | "gzip") =>
  entryBytes - 1 - (compression === "gzip" ? Math.ceil(entryBytes / 1000) : 0);
