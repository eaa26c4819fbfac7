import type { Batch } from "../../transport/batch/batch.js";
import { copyBytes } from "../../transport/batch/copy.js";

/** Finished records, one after another. The latest is `bytes` from `start` to `end`. */
export interface Written {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
}

/** Turns the record that a parser has selected into the bytes that the sink gets. */
export interface Formatter {
  /** Discards all that was written. */
  open(batch: Batch): void;
  /** Throws an `UnparsableRecord`. Always returns the same object. */
  write(index: number): Written;
}

function growBuffer(size: number, old: Buffer): Buffer {
  const larger = Buffer.allocUnsafeSlow(Math.max(size, old.length * 2));
  old.copy(larger);
  return larger;
}

/** A reused buffer to which records are appended. */
export class Output implements Written {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;

  /** `grow` returns at least `size` bytes that begin with the content of `old`. */
  constructor(readonly grow: (size: number, old: Buffer) => Buffer = growBuffer) {}

  /** Makes room for `most` bytes after `end`. */
  reserve(most: number): void {
    if (this.end + most > this.bytes.length) this.bytes = this.grow(this.end + most, this.bytes);
  }

  /** Begins a record of at most `most` bytes. */
  begin(most: number): void {
    this.start = this.end;
    this.reserve(most);
  }

  append(text: string): this {
    // Counting costs a pass over the text, which pays only where guessing would waste much memory.
    this.reserve(text.length < 65_536 ? text.length * 3 : Buffer.byteLength(text));
    this.end += this.bytes.write(text, this.end);
    return this;
  }

  /** Writes a whole record. */
  put(text: string): this {
    this.start = this.end;
    return this.append(text);
  }
}

/** Leaves records where they are: the output is the input. */
export class SpanFormatter implements Formatter, Written {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  #batch!: Batch;

  open(batch: Batch): void {
    this.#batch = batch;
    this.bytes = batch.data;
  }

  write(index: number): Written {
    this.start = this.#batch.starts[index]!;
    this.end = this.#batch.ends[index]!;
    return this;
  }
}

/** Copies raw records, for a pipe that filters: spans would carry all that it dropped into the sink's ring and queue. */
export class CopyFormatter implements Formatter {
  readonly #output = new Output();
  #batch!: Batch;
  #loaded = false;

  open(batch: Batch): void {
    this.#batch = batch;
    this.#loaded = false;
    this.#output.end = 0;
  }

  write(index: number): Written {
    const output = this.#output;
    const { data, starts, ends } = this.#batch;
    // The output begins at 0 and never overtakes the input, which is copied in once, behind room for all of it.
    if (!this.#loaded) {
      output.begin(data.length * 2);
      copyBytes(data, output.bytes, data.length);
      this.#loaded = true;
    }
    output.start = output.end;
    output.end += ends[index]! - starts[index]!;
    output.bytes.copyWithin(output.start, data.length + starts[index]!, data.length + ends[index]!);
    return output;
  }
}

export class StringFormatter implements Formatter {
  readonly #output = new Output();

  constructor(readonly render: () => string) {}

  open(): void {
    this.#output.end = 0;
  }

  write(): Written {
    return this.#output.put(this.render());
  }
}
