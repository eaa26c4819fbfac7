import { EOL, tmpdir } from "node:os";
import { join } from "node:path";
import { integer, path } from "../../contracts/options.js";
import { defineSink } from "../../contracts/sink.js";
import { formatOptions } from "../../records/formats/options.js";
import { MAX_RECORD_BYTES } from "../../transport/batch/layout.js";
import { bufferOptions, deliveryOptions } from "../delivery/options.js";

// Each request is flushed to disk, so large ones are what makes a backlog flow.
const { BufferSize, BufferInterval } = bufferOptions({ records: 100_000, seconds: 1 });

const WRITES_PER_FILE = 8;

export const fileOf = (filePath: string | undefined, id: string) =>
  filePath ?? join(tmpdir(), `${id.replace(/[\\/:*?"<>|]/g, "_")}.txt`);

export const fileSystem = defineSink({
  type: "FileSystem",
  summary: "Appends records to a local file, one a line.",
  options: {
    FilePath: path({
      doc: "The file; its folder is created. Without it: `<Id>.txt` in the temporary folder.",
    }),
    MaxFileBytes: integer({
      doc: "Before the file would pass this size it is renamed to `<FilePath>.1`, and older ones move up. Without it, the file grows for ever.",
      min: 1,
    }),
    MaxFiles: integer({
      doc: "Most files to keep when rotating, the current one included. Without it, all are kept.",
      min: 1,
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
  check({ MaxFileBytes, MaxFiles }, findings) {
    if (MaxFiles && !MaxFileBytes) {
      findings.warn("MaxFiles", "it has no effect without MaxFileBytes", "add MaxFileBytes, or remove MaxFiles");
    }
  },
  destination: ({ FilePath }, id) => ["file", fileOf(FilePath, id)],
  recordRules: () => ({ maxBytes: 2 * MAX_RECORD_BYTES }),
  async create(options, context) {
    const [{ Appender }, { linesDestination }] = await Promise.all([
      import("./appender.js"),
      import("../lines/destination.js"),
    ]);
    const appender = new Appender(fileOf(options.FilePath, context.id), options, context);
    const limits = {
      records: options.BufferSize,
      // A write never spans two files, so small ones are what fills a file.
      bytes: Math.min(options.MaxBatchSize, Math.ceil((options.MaxFileBytes ?? Infinity) / WRITES_PER_FILE)),
      intervalMs: options.BufferInterval * 1000,
    };
    return linesDestination(limits, EOL, (lines, signal) => appender.append(lines, signal));
  },
  async diagnose({ FilePath }, { id }) {
    return [await (await import("./diagnose.js")).diagnoseFile(fileOf(FilePath, id))];
  },
});
