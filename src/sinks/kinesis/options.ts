import { choice, integer, text, type Values } from "../../contracts/options.js";
import { checkText } from "../../records/templates/decoration.js";
import { entryOptions, streamName } from "../aws/entries/options.js";

export const MAX_NAME_LENGTH = 128;
export const MAX_KEY_LENGTH = 256;

export const kinesisOptions = {
  StreamName: streamName(MAX_NAME_LENGTH),
  PartitionKey: text({
    doc: "A template for each record's partition key, as in `TextDecoration`. Without it, keys are random.",
    example: "{ComputerName}",
    check: (template) => checkText(template, false),
  }),
  Aggregation: choice(
    "none",
    "kpl",
    "lines",
  )({
    doc: "Packs records into entries of up to 50 KiB: in the Kinesis Producer Library's format, or as plain lines.",
    default: "none",
  }),
  MaxRecordSizeInKiB: integer({
    doc: "The stream's record limit, if its owner has raised it.",
    default: 1024,
    min: 1024,
    max: 10_240,
  }),
  ...entryOptions,
};

export type KinesisOptions = Values<typeof kinesisOptions>;
