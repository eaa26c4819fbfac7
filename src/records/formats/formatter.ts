import type { RecordParser } from "../../contracts/parser.js";
import type { Batch } from "../../transport/batch/batch.js";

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

/** Collects in the parser's workspace what `append` adds to its output for each record. */
export function appending({ table: { space } }: RecordParser, append: () => void): Formatter {
  const { output } = space;
  return {
    open() {
      output.end = 0;
    },
    write() {
      output.start = output.end;
      append();
      return output;
    },
  };
}

/** The record's bytes are its text. */
export const isRaw = (parser: RecordParser): boolean => parser.textIsRaw && parser.table.newText === undefined;

export function appendPlainText(parser: RecordParser): void {
  const { space } = parser.table;
  if (isRaw(parser)) space.appendSpan(space.record(), space.record() + space.recordBytes);
  else space.appendText(parser.text());
}
