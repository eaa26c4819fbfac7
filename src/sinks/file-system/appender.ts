import { constants } from "node:fs";
import { type FileHandle, mkdir, open, stat, truncate } from "node:fs/promises";
import { EOL } from "node:os";
import { dirname } from "node:path";
import { codeOf, messageOf } from "../../base/errors.js";
import { unlessUnflushable } from "../../base/flush.js";
import type { Log } from "../../base/log/log.js";
import type { ActorContext } from "../../contracts/declaration.js";
import { DeliveryError } from "../../contracts/destination.js";
import { writeAll } from "../lines/write-all.js";
import { Intent } from "./intent.js";
import { type Rotation, rotate } from "./rotation.js";

const LINE_FEED = 0x0a;
/** Opening a named pipe that nobody reads then fails, where it would block a thread for good. */
const STREAM_FLAGS = constants.O_WRONLY | (constants.O_NONBLOCK ?? 0);

/** Appends whole lines or nothing. The file is opened for each write, so others may move or delete it at any time. */
export class Appender {
  readonly #path: string;
  readonly #rotation: Rotation;
  readonly #intent: Intent;
  readonly #log: Log;
  /** The file's size after our last write; undefined while its end has to be examined. */
  #knownSize: number | undefined;

  constructor(path: string, rotation: Rotation, { key, log }: Pick<ActorContext, "key" | "log">) {
    this.#path = path;
    this.#rotation = rotation;
    this.#intent = new Intent(path, key);
    this.#log = log;
  }

  async append(lines: Buffer, signal: AbortSignal): Promise<void> {
    try {
      const found = await stat(this.#path).catch(() => undefined);
      if (!found) await mkdir(dirname(this.#path), { recursive: true });
      else if (found.isFile()) await this.#makeRoom(found.size, lines.length);
      const isStream = found?.isFIFO() || found?.isCharacterDevice();
      const file = await open(this.#path, isStream ? STREAM_FLAGS : "a");
      const writing = isStream ? writeAll(file.fd, lines, signal) : this.#appendTo(file, lines, signal);
      await writing.finally(() => file.close());
    } catch (error) {
      const full = codeOf(error) === "ENOSPC" || codeOf(error) === "EDQUOT" || codeOf(error) === "EFBIG";
      const fix = full ? "make room on its disk, or move the file away" : "correct FilePath, or grant access to it";
      throw new DeliveryError("fix", `cannot write ${this.#path}: ${messageOf(error)}. Fix: ${fix}`);
    }
  }

  /** Rotates the file if `bytes` more would not fit. */
  async #makeRoom(size: number, bytes: number): Promise<void> {
    const { MaxFileBytes = Infinity, MaxFiles } = this.#rotation;
    if (size === 0 || size + bytes <= MaxFileBytes) return;
    if (size !== this.#knownSize) {
      // Once the file is renamed, nothing would cut a torn write off it.
      const file = await open(this.#path, "a");
      this.#knownSize = await this.#mendEnd(file, size).finally(() => file.close());
      if (this.#knownSize < size) return this.#makeRoom(this.#knownSize, bytes);
    }
    try {
      await rotate(this.#path, MaxFiles);
      this.#knownSize = undefined;
    } catch (error) {
      const fix = "let the agent rename and delete in its folder, and close what holds the file open";
      this.#log.warn(`cannot rotate ${this.#path}, so it grows past MaxFileBytes: ${messageOf(error)}. Fix: ${fix}`);
    }
  }

  async #appendTo(file: FileHandle, lines: Buffer, signal: AbortSignal): Promise<void> {
    const { size } = await file.stat();
    const start = size === this.#knownSize ? size : await this.#mendEnd(file, size);
    this.#knownSize = undefined;
    await this.#intent.declare(start, lines);
    try {
      await writeAll(file.fd, lines, signal);
      await file.datasync().catch(unlessUnflushable);
    } catch (error) {
      // Should this fail too, the intent stays, and the next attempt mends the file before it writes.
      const reached = (await file.stat()).size;
      if (reached > start && reached <= start + lines.length) await truncate(this.#path, start);
      await this.#intent.withdraw();
      throw error;
    }
    await this.#intent.withdraw();
    this.#knownSize = start + lines.length;
  }

  /** Makes the file end at a line end, and returns its size. A torn write is cut off; other text is only ended. */
  async #mendEnd(file: FileHandle, size: number): Promise<number> {
    // A drop box may allow appending and nothing else.
    const reader = await open(this.#path, "r").catch(() => undefined);
    try {
      const tornAt = reader && (await this.#intent.tornAt(reader, size));
      if (tornAt !== undefined) {
        await truncate(this.#path, tornAt);
        this.#log.warn(`${this.#path}: removed ${size - tornAt} bytes of an interrupted write, which is sent again`);
      }
      await this.#intent.withdraw();
      if (!reader || size === 0 || tornAt !== undefined) return tornAt ?? size;
      const { buffer } = await reader.read(Buffer.alloc(1), 0, 1, size - 1);
      return buffer[0] === LINE_FEED ? size : size + (await file.write(EOL)).bytesWritten;
    } finally {
      await reader?.close();
    }
  }
}
