import type { Readable } from "node:stream";
import { pause } from "../../base/abortable-pause.js";
import { settlesWithin, waitUntil } from "../../base/bounded-waits.js";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { writeAll } from "../../sinks/lines/write-all.js";
import { CHANNELS, OutputChannel } from "../../transport/output/output-buffer.js";

/** More than a pipe holds: what an ended command has left is read without waiting for anything else. */
const LEFT_BEHIND_BYTES = 2 << 20;

/** Carries one of the command's two channels to this process's own, and to every source that reads it. */
export class Relay {
  /** Bytes that have been read and are not in the sources' buffers yet. */
  unrecorded = 0;
  /** The same for this process's output. */
  unprinted = 0;
  /** Resolves when no process has the channel open any more. */
  readonly closed: Promise<unknown>;
  readonly #input: Readable;
  readonly #index: number;
  readonly #buffers: () => SharedArrayBuffer[];
  readonly #log: Log;
  readonly #abandoned = new AbortController();
  #recording = Promise.resolve();
  #printing = Promise.resolve();
  #mayWait = 0;
  #isUnread = false;

  constructor(input: Readable, index: number, buffers: () => SharedArrayBuffer[], log: Log) {
    this.#input = input;
    this.#index = index;
    this.#buffers = buffers;
    this.#log = log;
    this.closed = new Promise((resolve) => input.once("close", resolve));
    input.on("error", (error) => log.error(`cannot read the command's ${CHANNELS[index]}: ${messageOf(error)}`));
    input.on("data", (chunk: Buffer) => this.#take(chunk));
  }

  /** The command has ended. Resolves once what it left is recorded, or the time is over. */
  async finish(closesWithinMs: number, withinMs: number): Promise<void> {
    const deadline = performance.now() + withinMs;
    this.#mayWait = LEFT_BEHIND_BYTES;
    this.#pace();
    // A process that it started may keep the channel open.
    if (!(await settlesWithin(this.closed, closesWithinMs))) await pause(0);
    this.#input.destroy();
    await settlesWithin(this.#recording, deadline - performance.now());
    this.#abandoned.abort();
  }

  #take(chunk: Buffer): void {
    this.unrecorded += chunk.length;
    this.unprinted += chunk.length;
    this.#recording = this.#recording.then(() => this.#record(chunk));
    this.#printing = this.#printing.then(() => this.#print(chunk));
    this.#pace();
  }

  #pace(): void {
    if (Math.max(this.unrecorded, this.unprinted) > this.#mayWait) this.#input.pause();
    else this.#input.resume();
  }

  async #record(chunk: Buffer): Promise<void> {
    // Looked up afresh, as a reload may add or remove a source.
    const channels = () => this.#buffers().map((memory) => new OutputChannel(memory, this.#index));
    const fits = () => channels().every(({ room }) => room >= chunk.length);
    do if (!(await waitUntil(fits, Number.POSITIVE_INFINITY, this.#abandoned.signal))) return;
    while (!fits());
    for (const channel of channels()) channel.write(chunk);
    this.unrecorded -= chunk.length;
    this.#pace();
  }

  async #print(chunk: Buffer): Promise<void> {
    try {
      if (!this.#isUnread) await writeAll(this.#index + 1, chunk);
    } catch (error) {
      this.#isUnread = true;
      this.#log.warn(`the command's ${CHANNELS[this.#index]} is no longer passed through: ${messageOf(error)}`);
    }
    this.unprinted -= chunk.length;
    this.#pace();
  }
}
