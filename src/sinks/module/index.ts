import { moduleOptions } from "../../contracts/module.js";
import { defineSink } from "../../contracts/sink.js";
import { formatOptions } from "../../records/formats/options.js";
import { MAX_RECORD_BYTES } from "../../transport/batch/layout.js";
import { bufferOptions, deliveryOptions } from "../delivery/options.js";

export const moduleSink = defineSink({
  type: "Module",
  summary: "Gives records to [your own code](modules.md).",
  where: ({ Path }) => Path,
  options: { ...moduleOptions, ...formatOptions, ...bufferOptions({ records: 500, seconds: 1 }), ...deliveryOptions },
  check({ MaxInFlight = 1 }, findings) {
    if (MaxInFlight > 1) findings.warn("MaxInFlight", "a module gets one call at a time", "raise BufferSize instead");
  },
  destination: ({ Path, Options }) => ["module", Path, Options],
  recordRules: () => ({ maxBytes: 2 * MAX_RECORD_BYTES }),
  create: async (options, context) => (await import("./destination.js")).moduleDestination(options, context),
});
