/**
 * A note that lies beside the output file while a write is under way. One that is found later tells a torn write,
 * which must go, from text that was in the file before, which must stay.
 *
 *   byte  type  field
 *      0  f64   start  the file's size before the write
 *      8  f64   end    its size after it
 *     16  u8[]  head   the write's first bytes, to tell whether it is still the same file
 */
import { hash } from "node:crypto";
import { type FileHandle, readFile, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";

const END_AT = 8;
const HEAD_AT = 16;
const HEAD_BYTES = 128;

export class Intent {
  readonly #path: string;

  /** `owner` keeps apart the sinks that share a file. */
  constructor(file: string, owner: string) {
    this.#path = join(dirname(file), `.tailrace-${hash("sha256", `${owner}/${basename(file)}`).slice(0, 16)}`);
  }

  /** Never fails: a file may be writable in a folder that is not. */
  async declare(start: number, lines: Buffer): Promise<void> {
    const note = Buffer.concat([Buffer.alloc(HEAD_AT), lines.subarray(0, HEAD_BYTES)]);
    note.writeDoubleLE(start, 0);
    note.writeDoubleLE(start + lines.length, END_AT);
    await writeFile(this.#path, note, { flag: "wx", mode: 0o600 }).catch(() => undefined);
  }

  async withdraw(): Promise<void> {
    await rm(this.#path, { force: true }).catch(() => undefined);
  }

  /** Where the declared write began, if `file` ends with only a part of it. */
  async tornAt(file: FileHandle, size: number): Promise<number | undefined> {
    const note = await readFile(this.#path).catch(() => undefined);
    if (!note || note.length <= HEAD_AT) return undefined;
    const start = note.readDoubleLE(0);
    if (!(start >= 0 && start < size && size < note.readDoubleLE(END_AT))) return undefined;
    const head = note.subarray(HEAD_AT, HEAD_AT + size - start);
    const { buffer } = await file.read(Buffer.alloc(head.length), 0, head.length, start);
    return buffer.equals(head) ? start : undefined;
  }
}
