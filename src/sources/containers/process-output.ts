// Each of the command's two channels is read as if it were a file, so that lines and records are cut by the same rules.
import type { BigIntStats } from "node:fs";
import type { SourceContext } from "../../contracts/source.js";
import { CHANNELS, OUTPUT_BUFFER_BYTES, OutputChannel, untilWritten } from "../../transport/output/output-buffer.js";
import { type Bookmark, bookmarkAtStart, PRINT_BYTES } from "../files/bookmark.js";
import type { Content } from "../files/content/content.js";
import type { FileSource } from "../files/options.js";
import { Cursor, Reader } from "../files/reading/reader.js";

/** The rest after reading. It lets a busy command's lines gather into batches. */
const GATHER_MS = 50;

class Channel {
  readonly key: string;
  readonly cursor = new Cursor();
  readonly content: Content;
  bookmark: Bookmark;
  size = 0;
  finalSize = -1;
  readonly #buffer: OutputChannel;

  constructor(index: number, { scratch, bookmarks }: SourceContext) {
    this.key = String(index);
    this.#buffer = new OutputChannel(scratch, index);
    this.bookmark =
      (bookmarks.get(this.key) as Bookmark | undefined) ??
      bookmarkAtStart(CHANNELS[index]!, { id: this.key, born: 0, modified: 0 });
    // Zeros in a pipe are never filled in.
    this.cursor.textEnd = Number.POSITIVE_INFINITY;
    this.content = {
      read: (into, length, at) => this.#buffer.read(into, at, Math.max(at, Math.min(at + length, this.size))),
      size: () => this.size,
      stats: () => ({ mtimeMs: BigInt(Date.now()) }) as BigIntStats,
      archive: undefined,
      binary: undefined,
      close() {},
    };
  }

  get hasGrown(): boolean {
    return this.#buffer.written > this.size;
  }

  /** Takes in what has been written. `isFinal`: no more will be. */
  measure(isFinal: boolean): void {
    this.size = this.#buffer.written;
    if (isFinal) this.finalSize = this.size;
    this.cursor.awaitZeros(this.size, 0);
  }

  pass(bookmark: Bookmark): void {
    this.bookmark = bookmark;
    this.#buffer.release(Math.max(0, bookmark.offset - PRINT_BYTES));
  }
}

export async function readOutput(source: FileSource, context: SourceContext): Promise<void> {
  const { scratch, signal, drain } = context;
  if (scratch.byteLength < OUTPUT_BUFFER_BYTES) {
    const problem = 'it has no command to read. Fix: start the agent with this source, as "tailrace run -- COMMAND"';
    return drain ? context.log.warn(problem) : context.reportProblem(problem);
  }
  const reader = new Reader(source, context, context.guard);
  const channels = CHANNELS.map((_, index) => new Channel(index, context));
  while (!signal.aborted) {
    let more = false;
    for (const channel of channels) {
      channel.measure(drain);
      const reading = reader.read(channel, false);
      if (!reading) throw new Error(`the buffer no longer holds what was read of ${channel.bookmark.path}`);
      more ||= reading.more;
      if (!reading.progress) continue;
      const { batch, bookmark } = reading.progress;
      if (!(await context.publish(batch, { [channel.key]: bookmark }))) return;
      channel.pass(bookmark);
    }
    if (more) continue;
    if (drain) return;
    await context.gather(GATHER_MS);
    const restMs = Math.min(...channels.map(({ cursor }) => cursor.revisitAt)) - performance.now();
    await untilWritten(scratch, () => channels.some(({ hasGrown }) => hasGrown), restMs, signal);
  }
}
