import { EOL, tmpdir } from "node:os";
import { join } from "node:path";
import { refuseCodeFile } from "../../contracts/module.js";
import { integer, path } from "../../contracts/options.js";
import { defineSink } from "../../contracts/sink.js";
import { formatOptions } from "../../records/formats/options.js";
import { MAX_RECORD_BYTES } from "../../transport/batch/layout.js";
import { bufferOptions, deliveryOptions } from "../delivery/options.js";

// Each request is flushed to disk, so large ones are what makes a backlog flow.
const { BufferSize, BufferInterval } = bufferOptions({ records: 100_000, seconds: 1 });

export const fileOf = (filePath: string | undefined, id: string) =>
  filePath ?? join(tmpdir(), `${id.replace(/[\\/:*?"<>|]/g, "_")}.txt`);

export const fileSystem = defineSink({
  type: "FileSystem",
  summary: "Appends records to a local file, one a line.",
  options: {
    FilePath: path({
      doc: "The file; its folder is created. Without it: `<Id>.txt` in the temporary folder.",
      check: refuseCodeFile,
    }),
    ...formatOptions,
    BufferSize: { ...BufferSize, aliases: ["RecordCount"] },
    BufferInterval: { ...BufferInterval, aliases: ["Interval"] },
    MaxBatchSize: integer({
      doc: "Most bytes in one write.",
      default: 4 << 20,
      min: 1,
      zeroIsDefault: true,
      lenient: true,
    }),
    ...deliveryOptions,
  },
  where: ({ FilePath }, id) => fileOf(FilePath, id),
  destination: ({ FilePath }, id) => ["file", fileOf(FilePath, id)],
  recordRules: () => ({ maxBytes: 2 * MAX_RECORD_BYTES }),
  async create(options, context) {
    const [{ Appender }, { linesDestination }] = await Promise.all([
      import("./appender.js"),
      import("../lines/destination.js"),
    ]);
    const appender = new Appender(fileOf(options.FilePath, context.id), context);
    const limits = {
      records: options.BufferSize,
      bytes: options.MaxBatchSize,
      intervalMs: options.BufferInterval * 1000,
    };
    return linesDestination(limits, EOL, (lines, signal) => appender.append(lines, signal));
  },
  async diagnose({ FilePath }, { id }) {
    return [await (await import("./diagnose.js")).diagnoseFile(fileOf(FilePath, id))];
  },
});
