import { promisify } from "node:util";
import { constants, crc32, deflateRaw, inflateRawSync } from "node:zlib";
import { Serial } from "../../base/serial.js";
import { BufferPool } from "../aws/buffer-pool.js";
import type { GatheredBatch } from "./gathered-batch.js";

/** Lines are compressed once this many have gathered: far more than deflate looks back, so little is lost by it. */
const PIECE_BYTES = 256 << 10;
/** A piece ends on a byte and not the stream, so pieces join into one gzip member, which every reader takes. */
const JOINABLE = { finishFlush: constants.Z_SYNC_FLUSH };
const DEFLATE = { ...JOINABLE, level: 4, chunkSize: 32 << 10 };
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);
const LAST_BLOCK = [3, 0];
/** What bookkeeping counts for, so that memory stays bounded even if each record has a partition of its own. */
const WEIGHT = { object: 2 << 10, part: 512, record: 3 };

/** zlib shares its threads with the file system, and each compression under way holds 300 KiB. */
const lanes = [new Serial(), new Serial()];
let turn = 0;
/** Lines wait long enough to grow old, and as garbage would then lie about until a full collection. */
const pool = new BufferPool();
const heldBy = ({ buffer }: Buffer) => buffer.byteLength;

/** Some records of one batch, by their places in its `order`. */
export interface Part {
  batch: GatheredBatch;
  from: number;
  to: number;
}

interface Piece {
  parts: Part[];
  rawBytes: number;
  deflated: Promise<Buffer>;
}

/** The bytes that all of a sink's objects hold. */
export interface Memory {
  gathering: number;
  sealed: number;
  /** Those of them that wait to be compressed. */
  deflating: number;
  onFreed(): void;
}

/** The lines of one partition, compressed as they come. */
export class GzipObject {
  records = 0;
  /** Before compression. */
  bytes = 0;
  weight = 0;
  readonly openedAt = performance.now();
  #account: "gathering" | "sealed" = "gathering";
  #pieces: Piece[] = [];
  /** Begins with the lines that are not compressed yet. */
  #raw: Buffer | undefined;
  #parts: Part[] = [];
  #rawBytes = 0;
  #crc = 0;
  #body: Buffer | undefined;

  constructor(
    readonly partition: string,
    /** The batch of its first record. */
    readonly first: GatheredBatch,
    private readonly memory: Memory,
  ) {
    this.#weigh(WEIGHT.object);
  }

  get parts(): Part[] {
    return this.#pieces.flatMap(({ parts }) => parts);
  }

  /** Copies `lines`. */
  add(lines: Buffer, part: Part): void {
    lines.copy(this.#roomFor(this.#rawBytes + lines.length), this.#rawBytes);
    this.#parts.push(part);
    this.#rawBytes += lines.length;
    this.#count(lines.length, [part]);
    this.#crc = crc32(lines, this.#crc);
    if (this.#rawBytes >= PIECE_BYTES) this.#cut();
  }

  /** It takes no more records. */
  seal(): void {
    this.memory[this.#account] -= this.weight;
    this.#account = "sealed";
    this.memory.sealed += this.weight;
  }

  /** The gzip file of a sealed object. */
  async body(): Promise<Buffer> {
    if (this.#body) return this.#body;
    if (this.#rawBytes > 0) this.#cut();
    const deflated = await Promise.all(this.#pieces.map((piece) => piece.deflated));
    const end = Buffer.from([...LAST_BLOCK, ...new Uint8Array(8)]);
    end.writeUInt32LE(this.#crc, 2);
    end.writeUInt32LE(this.bytes % 2 ** 32, 6);
    this.#body = Buffer.concat([HEADER, ...deflated, end]);
    // So that the bytes are not held twice.
    let at = HEADER.length;
    for (const [index, { length }] of deflated.entries()) {
      this.#pieces[index]!.deflated = Promise.resolve(this.#body.subarray(at, at + length));
      at += length;
    }
    return this.#body;
  }

  /** Two sealed objects with the same lines, after `body`. None if it cannot be divided. */
  async halves(): Promise<GzipObject[]> {
    const middle = this.#pieces.length >> 1;
    const halves: GzipObject[] = [];
    for (const pieces of middle > 0 ? [this.#pieces.slice(0, middle), this.#pieces.slice(middle)] : []) {
      const half = new GzipObject(this.partition, this.first, this.memory);
      half.seal();
      half.#pieces = pieces;
      for (const piece of pieces) {
        const deflated = await piece.deflated;
        half.#crc = crc32(inflateRawSync(deflated, JOINABLE), half.#crc);
        half.#count(piece.rawBytes, piece.parts);
        half.#weigh(deflated.length);
      }
      halves.push(half);
    }
    return halves;
  }

  release(): void {
    this.#weigh(-this.weight);
  }

  #roomFor(bytes: number): Buffer {
    const old = this.#raw;
    if (old && old.length >= bytes) return old;
    this.#raw = pool.take(Math.max(bytes, Math.min(2 * bytes, 1.5 * PIECE_BYTES)));
    this.#weigh(heldBy(this.#raw));
    if (old) {
      old.copy(this.#raw, 0, 0, this.#rawBytes);
      this.#weigh(-heldBy(old));
      pool.give(old);
    }
    return this.#raw;
  }

  #cut(): void {
    const [raw, rawBytes] = [this.#raw!.subarray(0, this.#rawBytes), this.#rawBytes];
    this.memory.deflating += heldBy(raw);
    const deflated = lanes[turn++ % lanes.length]!.run(async () => {
      // The result may be a view of a whole chunk.
      const packed = Buffer.from(await promisify(deflateRaw)(raw, DEFLATE));
      pool.give(raw);
      this.#weigh(packed.length - heldBy(raw));
      this.memory.deflating -= heldBy(raw);
      this.memory.onFreed();
      return packed;
    });
    this.#pieces.push({ parts: this.#parts, rawBytes, deflated });
    [this.#raw, this.#parts, this.#rawBytes] = [undefined, [], 0];
  }

  #count(bytes: number, parts: readonly Part[]): void {
    this.bytes += bytes;
    for (const { from, to } of parts) {
      this.records += to - from;
      this.#weigh(WEIGHT.part + (to - from) * WEIGHT.record);
    }
  }

  #weigh(change: number): void {
    this.weight += change;
    this.memory[this.#account] += change;
  }
}
