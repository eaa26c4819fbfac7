import { defineSource } from "../../contracts/source.js";
import { checkParserOptions } from "../../records/parsers/options.js";
import { checkTailerOptions } from "../files/index.js";
import { filePositions } from "../files/positions.js";
import {
  asFileSource,
  type ContainerLogOptions,
  containerLogOptions,
  messageFields,
  processOutputOptions,
} from "./options.js";

export const processOutputSource = defineSource({
  type: "ProcessOutputSource",
  summary: "Reads what the command of `tailrace run -- COMMAND` prints. Fields: `Stream`, `Message`.",
  options: processOutputOptions,
  emits: "records",
  ignoresConsumers: true,
  readsCommand: true,
  where: () => "the command's output",
  keepsBookmarks: () => false,
  check: (options, findings) => checkParserOptions("DirectorySource", options, findings),
  fieldNames: (options) => messageFields(options, ["Stream"]),
  run: async (options, context) => (await import("./process-output.js")).readOutput(asFileSource(options), context),
  async createParser(options, context) {
    const { createMessageParser } = await import("./message-parser.js");
    const { ChannelEnvelope } = await import("./envelope.js");
    return createMessageParser(options, new ChannelEnvelope(), context);
  },
});

const tailed = async (options: ContainerLogOptions) => (await import("./logs/source.js")).tailed(options);

export const containerLogSource = defineSource({
  type: "ContainerLogSource",
  summary:
    "Follows the CRI and Docker JSON logs of a node's containers. Fields: `Timestamp`, `Stream`, `Message`, and from the path `Namespace`, `Pod`, `Container`.",
  options: containerLogOptions,
  emits: "records",
  ignoresConsumers: true,
  where: ({ Directory, FileNameFilter }) => `${FileNameFilter} in ${Directory}`,
  keepsBookmarks: (options) => options.InitialPosition !== "EOS",
  positions: {
    kind: "containers",
    describe: (options) => filePositions("DirectorySource").describe(asFileSource(options)),
    async rewound(options, rewind) {
      const { source, dialect } = await tailed(options);
      return (await import("../files/rewind.js")).rewound(source, rewind, dialect);
    },
  },
  check(options, findings) {
    checkTailerOptions(asFileSource(options), findings);
    checkParserOptions("DirectorySource", options, findings);
  },
  fieldNames: (options) => messageFields(options, ["Timestamp", "Stream", "Namespace", "Pod", "Container"]),
  async run(options, context) {
    const { Tailer } = await import("../files/tailer.js");
    const { source, dialect } = await tailed(options);
    await new Tailer(source, context, dialect).run();
  },
  createParser: async (options, context) => (await tailed(options)).dialect.parser(context),
  async *preview(options, file, context) {
    const { source, dialect } = await tailed(options);
    yield* (await import("../files/preview.js")).previewFile(source, file, context, dialect);
  },
  diagnose: async (options) => (await import("../files/diagnose.js")).diagnoseFiles((await tailed(options)).source),
});
