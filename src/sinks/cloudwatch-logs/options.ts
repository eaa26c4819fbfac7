import { integer, text, type Values } from "../../contracts/options.js";
import { formatOptions } from "../../records/formats/options.js";
import { awsOptions, failoverOptions, transportOptions } from "../aws/options.js";
import { bufferOptions, deliveryOptions } from "../delivery/options.js";
import { groupOptions } from "./group-settings.js";
import { MAX_EVENTS } from "./limits.js";
import { checkGroupTemplate, checkStreamTemplate } from "./names.js";

export const logsOptions = {
  LogGroup: text({
    doc: "Created if it is missing. Variables expand.",
    required: true,
    example: "web-logs",
    check: checkGroupTemplate,
  }),
  LogStream: text({
    doc: "Created if it is missing. Variables expand, and `{timestamp:format}` is each record's own time.",
    required: true,
    example: "{ComputerName}-{timestamp:yyyyMMdd}",
    check: checkStreamTemplate,
  }),
  ...groupOptions,
  ...formatOptions,
  ...bufferOptions({ records: MAX_EVENTS, seconds: 1 }),
  BufferIntervalMs: integer({
    doc: "`BufferInterval` in milliseconds, over which it wins. 0 sends at once.",
    min: 0,
    lenient: true,
  }),
  BufferSizeItems: integer({ doc: "Use `BufferSize`.", ignored: true }),
  ...deliveryOptions,
  ...transportOptions,
  ...awsOptions,
  ...failoverOptions,
};

export type LogsOptions = Values<typeof logsOptions>;
