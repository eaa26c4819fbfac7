// The gzip format (RFC 1952): members one after another, each a header, deflate data, and the text's CRC-32 and length.
import { readSync } from "node:fs";
import { crc32 } from "node:zlib";
import { Inflater } from "./inflater.js";
import { isGzip } from "./signatures.js";

const FIXED_HEADER_BYTES = 10;
const TRAILER_BYTES = 8;
const [HAS_CRC, HAS_EXTRA, HAS_NAME, HAS_COMMENT] = [2, 4, 8, 16];
/** Holds the longest extra field, with a name and a comment. */
const MAX_HEADER_BYTES = 128 << 10;
const MIN_INPUT_BYTES = 4096;

/** Why there is no more text: the last member is whole, the file stops inside one, or its data is wrong. */
export type Ending = { kind: "whole" | "unfinished" } | { kind: "damaged"; cause: string };

/** The length of the header that `bytes` start with; undefined if they do not hold all of it. */
function headerLength(bytes: Buffer): number | undefined {
  const flags = bytes[3]!;
  let at = FIXED_HEADER_BYTES;
  if (flags & HAS_EXTRA) at += 2 + (at + 2 <= bytes.length ? bytes.readUInt16LE(at) : 0);
  for (const field of [HAS_NAME, HAS_COMMENT]) {
    if (flags & field) at = bytes.indexOf(0, at) + 1 || Number.POSITIVE_INFINITY;
  }
  if (flags & HAS_CRC) at += 2;
  return at <= bytes.length ? at : undefined;
}

const scratch = Buffer.allocUnsafeSlow(MAX_HEADER_BYTES);

/** Unpacks one file from its start. It holds no handle, so it can go on through another, and when the file has grown. */
export class Gunzip {
  /** How much of the file has been used. */
  offset = 0;
  /** Set by a step that found no more to do. */
  ending: Ending | undefined;
  #inflater: Inflater | undefined;
  #expects: "header" | "data" | "trailer" = "header";
  #crc = 0;
  #length = 0;

  /** Does a bounded amount of work, and returns how much text it put into `output`, which may be none. */
  step(fd: number, output: Buffer): number {
    if (this.ending?.kind === "damaged") return 0;
    this.ending = undefined;
    if (this.#expects === "data") return this.#inflate(fd, output);
    this.ending = this.#expects === "header" ? this.#readHeader(fd) : this.#readTrailer(fd);
    return 0;
  }

  close(): void {
    this.#inflater?.close();
    this.#inflater = undefined;
  }

  #input(fd: number, length: number): Buffer {
    return scratch.subarray(0, readSync(fd, scratch, 0, length, this.offset));
  }

  #readHeader(fd: number): Ending | undefined {
    const start = this.#input(fd, MIN_INPUT_BYTES);
    if (start.length === 0) return { kind: "whole" };
    if (start[0] === 0) {
      // Padding, as tapes and some copying tools add.
      const padding = start.findIndex((byte) => byte !== 0);
      this.offset += padding < 0 ? start.length : padding;
      return undefined;
    }
    if (start.length < 3 && start[0] === 0x1f) return { kind: "unfinished" };
    if (!isGzip(start)) return { kind: "damaged", cause: "it goes on with bytes that are not gzip" };
    let bytes = start;
    if (headerLength(bytes) === undefined) bytes = this.#input(fd, MAX_HEADER_BYTES);
    const length = headerLength(bytes);
    if (length === undefined) {
      return bytes.length < MAX_HEADER_BYTES
        ? { kind: "unfinished" }
        : { kind: "damaged", cause: "a header has no end" };
    }
    this.offset += length;
    this.#inflater = new Inflater();
    this.#expects = "data";
    this.#crc = 0;
    this.#length = 0;
    return undefined;
  }

  #inflate(fd: number, output: Buffer): number {
    const inflater = this.#inflater!;
    // Logs pack to less than a quarter, and input that is left over is read again.
    const input = this.#input(fd, Math.min(Math.max(output.length >> 2, MIN_INPUT_BYTES), scratch.length));
    inflater.step(input, output);
    const { taken, given, fault } = inflater;
    this.offset += taken;
    if (given > 0) this.#crc = crc32(output.subarray(0, given), this.#crc);
    this.#length += given;
    if (fault) this.ending = { kind: "damaged", cause: fault };
    else if (taken < input.length && given < output.length) {
      this.close();
      this.#expects = "trailer";
    } else if (input.length === 0 && given === 0) this.ending = { kind: "unfinished" };
    return given;
  }

  #readTrailer(fd: number): Ending | undefined {
    const trailer = this.#input(fd, TRAILER_BYTES);
    if (trailer.length < TRAILER_BYTES) return { kind: "unfinished" };
    if (trailer.readUInt32LE(0) !== this.#crc || trailer.readUInt32LE(4) !== this.#length % 2 ** 32) {
      return { kind: "damaged", cause: "its checksum is wrong, so some of its lines may be too" };
    }
    this.offset += TRAILER_BYTES;
    this.#expects = "header";
    return undefined;
  }
}
