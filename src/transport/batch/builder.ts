import { copyBytes } from "./copy.js";
import { type BatchMeta, BYTES_PER_RECORD, type Columns, columnsAt, HEADER_BYTES, type Packed } from "./layout.js";

const COLUMN_NAMES = ["positions", "times", "lines", "starts", "ends", "labels", "flags"] as const;

const newColumns = (capacity: number) => columnsAt(new ArrayBuffer(capacity * BYTES_PER_RECORD), 0, capacity);

function copyColumns(from: Columns, to: Columns, count: number): void {
  for (const name of COLUMN_NAMES) to[name].set(from[name].subarray(0, count));
}

/** Records with no time, label or flag. */
export type Spans = Pick<Columns, "positions" | "lines" | "starts" | "ends">;

export interface RecordInfo {
  position?: number;
  line?: number;
  time?: number;
  flags?: number;
  label?: string | undefined;
}

/**
 * Collects records into a batch; reuse one builder for many batches. Either `add` each record, which copies it, or
 * `addSpan` over a buffer of your own and pass that buffer to `finish`.
 */
export class BatchBuilder {
  count = 0;
  /** Bytes copied in by `add`. */
  dataBytes = 0;
  #columns = newColumns(1024);
  #data = Buffer.alloc(0);
  readonly #labels = new Map<string, number>();

  addSpan(start: number, end: number, position: number, line: number, time = 0, flags = 0, label?: string): void {
    if (this.count === this.#columns.flags.length) this.#grow(1);
    const columns = this.#columns;
    const index = this.count++;
    columns.starts[index] = start;
    columns.ends[index] = end;
    columns.positions[index] = position;
    columns.lines[index] = line;
    columns.times[index] = time;
    columns.flags[index] = flags;
    columns.labels[index] = label === undefined ? 0 : this.#labelIndex(label);
  }

  addSpans({ positions, lines, starts, ends }: Spans): void {
    const [from, to] = [this.count, this.count + starts.length];
    if (to > this.#columns.flags.length) this.#grow(starts.length);
    const columns = this.#columns;
    columns.positions.set(positions, from);
    columns.lines.set(lines, from);
    columns.starts.set(starts, from);
    columns.ends.set(ends, from);
    for (const column of [columns.times, columns.labels, columns.flags]) column.fill(0, from, to);
    this.count = to;
  }

  /** Begins with the spans of all records of `batch`, whose data must then go to `finish`. */
  copySpans(batch: Columns, time: number | undefined, label: string | undefined): void {
    this.count = batch.flags.length;
    if (this.count > this.#columns.flags.length) this.#columns = newColumns(this.count * 2);
    copyColumns(batch, this.#columns, this.count);
    if (time !== undefined) this.#columns.times.fill(time, 0, this.count);
    this.#columns.labels.fill(label === undefined ? 0 : this.#labelIndex(label), 0, this.count);
  }

  add(record: string | Uint8Array, { position = 0, line = 0, time, flags, label }: RecordInfo = {}): void {
    const start = this.dataBytes;
    const most = start + (typeof record === "string" ? record.length * 3 : record.length);
    if (most > this.#data.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(most, this.#data.length * 2));
      this.#data.copy(larger, 0, 0, start);
      this.#data = larger;
    }
    if (typeof record === "string") this.dataBytes += this.#data.write(record, start);
    else {
      this.#data.set(record, start);
      this.dataBytes = most;
    }
    this.addSpan(start, this.dataBytes, position, line, time, flags, label);
  }

  /** Ends the batch and starts the next. The result borrows `data` and this builder: write it before adding again. */
  finish(meta: BatchMeta, data: Uint8Array = this.#data.subarray(0, this.dataBytes)): Packed {
    const { count } = this;
    const columns = this.#columns;
    const labels = this.#labels.size > 0 ? [...this.#labels.keys()] : undefined;
    const metaBytes = Buffer.from(JSON.stringify({ ...meta, labels }));
    const metaAt = HEADER_BYTES + count * BYTES_PER_RECORD;
    this.count = 0;
    this.dataBytes = 0;
    this.#labels.clear();
    return {
      byteLength: metaAt + metaBytes.length + data.length,
      writeTo(target) {
        new Uint32Array(target.buffer, target.byteOffset, 4).set([count, metaBytes.length, data.length, 0]);
        copyColumns(columns, columnsAt(target.buffer, target.byteOffset + HEADER_BYTES, count), count);
        target.set(metaBytes, metaAt);
        copyBytes(data, target, metaAt + metaBytes.length);
      },
    };
  }

  #grow(more: number): void {
    const larger = newColumns(2 * (this.count + more));
    copyColumns(this.#columns, larger, this.count);
    this.#columns = larger;
  }

  #labelIndex(label: string): number {
    let index = this.#labels.get(label);
    if (index === undefined) {
      index = this.#labels.size;
      this.#labels.set(label, index);
    }
    return index;
  }
}
