import { basename } from "node:path";
import { InputError } from "../../base/errors.js";
import { moduleOptions } from "../../contracts/module.js";
import { choice } from "../../contracts/options.js";
import { defineSource } from "../../contracts/source.js";
import { checkParserOptions, directoryParserOptions } from "../../records/parsers/options.js";

const { TimeZoneKind, TimestampField, TimestampFormat } = directoryParserOptions;

export const moduleSource = defineSource({
  type: "Module",
  summary: "Takes records from [your own code](modules.md).",
  emits: "records",
  ignoresConsumers: true,
  where: ({ Path }) => Path,
  options: {
    ...moduleOptions,
    RecordParser: choice(
      "SingleLine",
      "SingleLineJson",
      "SysLog",
    )({ doc: "How each record gets its fields and time.", default: "SingleLine" }),
    TimeZoneKind,
    TimestampField,
    TimestampFormat,
  },
  check: (options, findings) => checkParserOptions("DirectorySource", options, findings),
  positions: {
    kind: "module",
    // One module may serve many sources, so its file is no place that they share.
    describe: ({ Path, Options }) => ({ place: "", selection: [basename(Path), Options] }),
    async rewound({ Path }, rewind) {
      if (rewind?.sinceMs === undefined) return { [basename(Path)]: {} };
      throw new InputError("only a module itself can read its bookmark", "leave --to out, and it starts without one");
    },
  },
  start: async (options, context) => (await import("./run.js")).startModule(options, context),
  async createParser(options, context) {
    const { createFileParser } = await import("../../records/parsers/index.js");
    return createFileParser("DirectorySource", options, context);
  },
});
