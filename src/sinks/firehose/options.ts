import { flag, type Values } from "../../contracts/options.js";
import { entryOptions, streamName } from "../aws/entries/options.js";

export const MAX_NAME_LENGTH = 64;

export const firehoseOptions = {
  StreamName: streamName(MAX_NAME_LENGTH),
  CombineRecords: flag({
    doc: "Joins neighbouring records into entries of up to 5,000 bytes, the size to which Firehose rounds its bill.",
    default: false,
  }),
  ...entryOptions,
};

export type FirehoseOptions = Values<typeof firehoseOptions>;
