// A file as the text that it holds. Every offset and hash in a bookmark is one of that text, so a stream that was begun
// in a plain log can be finished in its gzip archive.
import { type BigIntStats, closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { type Archive, GzipText } from "./gzip-text.js";
import { binaryKindOf, isGzip, SIGNATURE_BYTES } from "./signatures.js";

export interface Content {
  /** Like `readSync`: fewer bytes than asked for means that there are no more just now. */
  read(into: Buffer, length: number, position: number): number;
  /**
   * The length of the text, given the file's size if the caller has it. An archive that has not been read to its end
   * gives an estimate, so ask `read` whether it reaches an offset.
   */
  size(fileSize?: number): number;
  /** Of the open file, whatever its path holds by now. */
  stats(): BigIntStats;
  /** Present when the text is unpacked from gzip. That is told by the first bytes, and never by the name. */
  readonly archive: Archive | undefined;
  /** What the file is if it is no log, such as "a zip archive". It then reads as empty. */
  readonly binary: string | undefined;
  close(): void;
}

const head = Buffer.allocUnsafeSlow(SIGNATURE_BYTES);

class OpenFile implements Content {
  readonly #fd: number;
  #gzip: GzipText | undefined;
  #binary: string | undefined;
  /** A file that is still short may yet turn out to be of any kind. */
  #isKnown = false;
  /** How long the plain file was when it was last judged. */
  #judgedBytes = -1;

  constructor(fd: number) {
    this.#fd = fd;
  }

  get archive(): Archive | undefined {
    this.#identify();
    return this.#binary ? undefined : this.#gzip;
  }

  get binary(): string | undefined {
    this.#identify();
    return this.#binary;
  }

  read(into: Buffer, length: number, position: number): number {
    if (this.binary) return 0;
    if (this.#gzip) return this.#gzip.read(into, length, position);
    const count = readSync(this.#fd, into, 0, length, position);
    return count > 0 && this.#turnsOutOtherwise(position + count) ? this.read(into, length, position) : count;
  }

  size(fileSize?: number): number {
    if (this.binary) return 0;
    if (this.#gzip) return this.#gzip.size();
    const size = fileSize ?? fstatSync(this.#fd).size;
    return this.#turnsOutOtherwise(size) ? this.size() : size;
  }

  stats(): BigIntStats {
    return fstatSync(this.#fd, { bigint: true });
  }

  close(): void {
    this.#gzip?.close();
    closeSync(this.#fd);
  }

  /** Whether a file that was short, and has reached this length, is no plain text after all. */
  #turnsOutOtherwise(length: number): boolean {
    if (this.#isKnown || length <= this.#judgedBytes) return false;
    this.#judgedBytes = -1;
    return this.binary !== undefined || this.#gzip !== undefined;
  }

  #identify(): void {
    if (this.#isKnown || this.#judgedBytes >= 0) return;
    let length = this.#gzip ? 0 : readSync(this.#fd, head, 0, SIGNATURE_BYTES, 0);
    if (isGzip(head.subarray(0, length))) this.#gzip = new GzipText(this.#fd);
    if (this.#gzip) length = this.#gzip.read(head, SIGNATURE_BYTES, 0);
    const kind = binaryKindOf(head.subarray(0, length));
    this.#binary = kind && this.#gzip ? `${kind} inside gzip` : kind;
    this.#isKnown = kind !== undefined || length === SIGNATURE_BYTES;
    if (!this.#gzip) this.#judgedBytes = length;
  }
}

/** Read-only, and on Windows sharing everything. It does not wait even if a FIFO has just taken the file's place. */
export const openLog = (path: string): Content =>
  new OpenFile(openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0)));

export function withLog<T>(path: string, use: (content: Content) => T): T {
  const content = openLog(path);
  try {
    return use(content);
  } finally {
    content.close();
  }
}
