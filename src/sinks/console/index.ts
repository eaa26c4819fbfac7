import { defineSink } from "../../contracts/sink.js";
import { formatOptions } from "../../records/formats/options.js";
import { MAX_RECORD_BYTES } from "../../transport/batch/layout.js";
import { bufferOptions, deliveryOptions } from "../delivery/options.js";

export const consoleSink = defineSink({
  type: "Console",
  summary: "Prints records to standard output, one a line.",
  options: { ...formatOptions, ...bufferOptions({ records: 10_000, seconds: 0.01 }), ...deliveryOptions },
  where: () => "standard output",
  destination: () => ["console"],
  recordRules: () => ({ maxBytes: 2 * MAX_RECORD_BYTES }),
  async create({ BufferSize, BufferInterval }) {
    return (await import("./destination.js")).consoleDestination(BufferSize, BufferInterval * 1000);
  },
  diagnose: async () => [{ outcome: "ok", message: "prints to standard output, which a Windows service lacks" }],
});
