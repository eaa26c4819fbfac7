import { defineSource } from "../../contracts/source.js";
import { checkParserOptions } from "../../records/parsers/options.js";
import { asFileSource, processOutputOptions } from "./options.js";

export const processOutputSource = defineSource({
  type: "ProcessOutputSource",
  summary: "Reads what the command of `tailrace run -- COMMAND` prints. Fields: `Stream`, `Message`.",
  options: processOutputOptions,
  emits: "records",
  ignoresConsumers: true,
  readsCommand: true,
  keepsBookmarks: () => false,
  check: (options, findings) => checkParserOptions("DirectorySource", options, findings),
  run: async (options, context) => (await import("./process-output.js")).readOutput(asFileSource(options), context),
  async createParser(options, context) {
    const { createMessageParser } = await import("./message-parser.js");
    const { ChannelEnvelope } = await import("./envelopes.js");
    return createMessageParser(options, new ChannelEnvelope(), context);
  },
});
