import { copyBytes } from "./copy.js";
import {
  type BatchMeta,
  BYTES_PER_RECORD,
  type Columns,
  columnsAt,
  DONE,
  HEADER_BYTES,
  type Packed,
} from "./layout.js";

/** A view of a batch's bytes. It copies nothing, so one over a ring is valid only until its frame is released. */
export class Batch implements Columns, Packed {
  readonly count: number;
  readonly positions: Float64Array;
  readonly times: Float64Array;
  readonly lines: Float64Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly labels: Uint32Array;
  readonly flags: Uint8Array;
  readonly data: Buffer;
  readonly #metaBytes: Buffer;
  #meta: BatchMeta | undefined;

  /** Throws a RangeError when the header does not describe exactly these bytes. */
  constructor(readonly bytes: Uint8Array) {
    const { buffer, byteOffset, length } = bytes;
    const [count = 0, metaBytes = 0, dataBytes = 0] =
      length < HEADER_BYTES ? [] : new Uint32Array(buffer, byteOffset, 3);
    const metaAt = HEADER_BYTES + count * BYTES_PER_RECORD;
    if (metaAt + metaBytes + dataBytes !== length) throw new RangeError("the batch's header does not match its size");
    const columns = columnsAt(buffer, byteOffset + HEADER_BYTES, count);
    this.count = count;
    this.positions = columns.positions;
    this.times = columns.times;
    this.lines = columns.lines;
    this.starts = columns.starts;
    this.ends = columns.ends;
    this.labels = columns.labels;
    this.flags = columns.flags;
    this.#metaBytes = Buffer.from(buffer, byteOffset + metaAt, metaBytes);
    this.data = Buffer.from(buffer, byteOffset + metaAt + metaBytes, dataBytes);
  }

  /** A batch with memory of its own. */
  static from(packed: Packed): Batch {
    const bytes = Buffer.allocUnsafeSlow(packed.byteLength);
    packed.writeTo(bytes);
    return new Batch(bytes);
  }

  get meta(): BatchMeta {
    this.#meta ??= JSON.parse(this.#metaBytes.toString()) as BatchMeta;
    return this.#meta;
  }

  /** See the layout. */
  get ticket(): Uint32Array {
    return new Uint32Array(this.bytes.buffer, this.bytes.byteOffset + 12, 1);
  }

  get byteLength(): number {
    return this.bytes.length;
  }

  writeTo(target: Uint8Array): void {
    copyBytes(this.bytes, target);
  }

  /** Where a record was read, as "path:line" if it has a line. */
  originOf(index: number): string | undefined {
    const { origin } = this.meta;
    return origin && this.lines[index] ? `${origin}:${this.lines[index]}` : origin;
  }

  record(index: number): Buffer {
    return this.data.subarray(this.starts[index], this.ends[index]);
  }

  text(index: number): string {
    return this.data.toString("utf8", this.starts[index], this.ends[index]);
  }

  label(index: number): string | undefined {
    return this.meta.labels?.[this.labels[index]!];
  }

  isDone(index: number): boolean {
    return (this.flags[index]! & DONE) !== 0;
  }

  /** How many records are not done yet. */
  countOpen(): number {
    let open = 0;
    for (let index = 0; index < this.count; index++) open += 1 - (this.flags[index]! & DONE);
    return open;
  }
}
