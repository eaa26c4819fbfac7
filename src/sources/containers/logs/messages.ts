// A batch of container messages. Each lies on a line of its own behind a CRI header, which the envelope reads by looking
// back; a line in neither format has none. So a stretch of ordinary CRI lines is a batch as it stands.
import { isUtf8 } from "node:buffer";
import { BatchBuilder } from "../../../transport/batch/builder.js";
import { type BatchMeta, type Packed, TARGET_BATCH_BYTES } from "../../../transport/batch/layout.js";
import { LF } from "../../files/reading/lines.js";
import { guessEncoding } from "../../files/reading/mixed.js";

/** Decoding can triple a text. Past this the batch has no room for that, and each bad byte becomes `?`. */
const ROOM_TO_DECODE_BYTES = 1.5 * TARGET_BATCH_BYTES;

/** Where a record ends in its file, the number of its first line, and its flags. */
export type Mark = readonly [position: number, line: number, flags: number];

export class Messages {
  /** The first line that was not UTF-8, and how many there were. */
  misfits: { line: number; count: number } | undefined;
  /** How many bytes the batch's data has. */
  size = 0;
  readonly #builder = new BatchBuilder();
  readonly #input: Buffer;
  #from = 0;
  /** The data is still the input from `#from` on. */
  #isAsRead = true;
  #isValid = true;
  #copy = Buffer.alloc(0);

  constructor(input: Buffer) {
    this.#input = input;
  }

  get count(): number {
    return this.#builder.count;
  }

  /** Starts a batch of the lines in this part of the input. */
  open(from: number, to: number): void {
    const input = this.#input.subarray(from, to);
    this.#from = from;
    this.size = 0;
    this.misfits = undefined;
    this.#isAsRead = true;
    this.#isValid = isUtf8(input.subarray(0, input.lastIndexOf(LF) + 1));
  }

  /** Adds an ended line of the input that needs no change but, perhaps, decoding. */
  addLine(start: number, textStart: number, end: number, position: number, line: number): void {
    const input = this.#input;
    if (!this.#isValid) {
      this.add(input.toString("latin1", start, textStart), input.subarray(textStart, end), [position, line, 0]);
      return;
    }
    if (this.#isAsRead) this.size = end - this.#from;
    else {
      this.#startLine(end - start);
      this.size += input.copy(this.#copy, this.size, start, end);
    }
    this.#builder.addSpan(this.size - (end - textStart), this.size, position, line);
  }

  add(header: string, raw: Buffer, [position, line, flags]: Mark): void {
    const text = isUtf8(raw) ? raw : this.#decode(raw, line);
    this.#startLine(header.length + text.length);
    const start = this.size + this.#copy.write(header, this.size, "latin1");
    this.#copy.set(text, start);
    this.size = start + text.length;
    this.#builder.addSpan(start, this.size, position, line, 0, flags);
  }

  /** The result borrows this object and the input. */
  finish(meta: BatchMeta): Packed {
    const data = this.#isAsRead ? this.#input.subarray(this.#from) : this.#copy;
    return this.#builder.finish(meta, data.subarray(0, this.size));
  }

  #startLine(bytes: number): void {
    const kept = this.#isAsRead ? this.#input.subarray(this.#from) : this.#copy;
    if (this.size + bytes + 1 > this.#copy.length) this.#copy = Buffer.allocUnsafeSlow(2 * (this.size + bytes + 1));
    if (kept !== this.#copy) kept.copy(this.#copy, 0, 0, this.size);
    this.#isAsRead = false;
    this.#copy[this.size++] = LF;
  }

  #decode(raw: Buffer, line: number): Buffer {
    this.misfits ??= { line, count: 0 };
    this.misfits.count++;
    const decoded = Buffer.from(guessEncoding(Buffer.alloc(0)).decode(raw));
    const fits = this.size + decoded.length <= ROOM_TO_DECODE_BYTES;
    return fits ? decoded : Buffer.from(raw.toString().replaceAll("\ufffd", "?"));
  }
}
