import { choice, decimal, flag, integer, path, text, type Values } from "../../contracts/options.js";
import type { FileSourceType, ParserOptions } from "../../records/parsers/options.js";
import { finishOptions } from "./finished/options.js";
import { encodingNamed } from "./reading/encodings.js";

const DAY_SECONDS = 86_400;

/** The keys that all four file sources share. */
export const tailerOptions = {
  Directory: path({ doc: "The folder to watch. It need not exist yet.", required: true, example: "C:\\logs" }),
  FileNameFilter: text({
    doc: "Files to read, separated by `|`: names, or paths below `Directory`, with the wildcards `*`, `?` and `**` (any folders). Only one that ends in `.gz` selects archives. Case matters except on Windows.",
    default: "*",
    example: "*.log|*.txt",
  }),
  ExcludeFilter: text({
    doc: "Files and folders to leave out, written like `FileNameFilter`. A name without a path applies in every folder.",
    example: "*-debug.log|tmp/**",
  }),
  IncludeSubdirectories: flag({ doc: "Also read the folders below `Directory`, to any depth.", default: false }),
  IncludeDirectoryFilter: text({
    doc: "Read only folders whose path below `Directory` starts with one of these, separated by `;`.",
    example: "web;jobs/nightly",
  }),
  Interval: decimal({
    doc: "Seconds between looks at every file.",
    default: 1,
    min: 0,
    max: DAY_SECONDS,
    lenient: true,
  }),
  IntervalMs: integer({
    doc: "The same in milliseconds. Wins over `Interval`.",
    min: 0,
    max: DAY_SECONDS * 1000,
    lenient: true,
  }),
  Encoding: text({
    doc: "The encoding of files without a byte-order mark: a Unicode form or a code page. Without it, it is detected.",
    example: "windows-1252",
    check: (name) => void encodingNamed(name),
  }),
  InitialPosition: choice(
    "Bookmark",
    "EOS",
    "0",
    "Timestamp",
  )({
    doc: "Where the first ever start begins in existing files: `Bookmark` at the end, `0` and `Timestamp` at the start. Later starts resume, except that `EOS` always begins at the end.",
    default: "Bookmark",
  }),
  OmitLineNumber: flag({ doc: "Number lines from the start position, without counting earlier ones.", default: false }),
  SkipLines: integer({
    doc: "How many lines at the top of each file are not sent.",
    default: 0,
    min: 0,
    lenient: true,
  }),
  RecordTimeoutMs: integer({
    doc: "How long a file must be quiet before its last multi-line record, or the unterminated last line of a rotated file, is sent.",
    default: 1000,
    min: 0,
    max: DAY_SECONDS * 1000,
  }),
  ...finishOptions,
  BookmarkOnBufferFlush: flag({ doc: "Bookmarks always wait for every sink.", ignored: true }),
  BufferSize: integer({ doc: "The size of reads adapts to the file.", ignored: true }),
};

export type TailerOptions = Values<typeof tailerOptions> & {
  /** No log ever leaves its folder, so a file elsewhere is another log, whatever its name, id and content. */
  readonly rotatesInPlace?: true;
  /** What `ExcludeFilter` would be if it did not leave out the agent's own log. */
  readonly excludedBesideOwn?: string;
};

/** All that is configured for one file source. */
export type FileSource = TailerOptions &
  ParserOptions & {
    readonly type: FileSourceType;
    /** How long the bookmark of a missing file is kept, if not for as long as usual. */
    readonly forgetAfterMs?: number;
  };
