// Reads by position in a text that can only be unpacked from its start. Three things keep that from starting over: the
// latest stretch of text is kept, so are the answers to small reads (the hashes of bookmarks), and both outlive a handle.
import { fstatSync, readSync } from "node:fs";
import { crc32 } from "node:zlib";
import { type Ending, Gunzip } from "./gunzip.js";

/** To read more archives than this in turns would unpack each from its start at every turn. */
export const MAX_ARCHIVES_IN_TURN = 4;
/** Leaves room for those that are only looked into meanwhile. */
const MAX_PARKED = MAX_ARCHIVES_IN_TURN * 4;
/** Less than this is unpacked again rather than kept. */
const WORTH_PARKING_BYTES = 64 << 10;
const LOOK_BACK_BYTES = 16 << 10;
const MIN_STEP_BYTES = 4096;
const MAX_STEP_BYTES = 256 << 10;
const SMALL_READ_BYTES = 4096;
const MAX_SMALL_READS = 16;
const SEAL_BYTES = 64;

export interface Archive {
  /** Why the text stops, once a read has come to its end. */
  readonly ending: Ending | undefined;
  /** Stands for the file's present bytes without unpacking them: it covers their length and gzip's own checksum. */
  seal(): string;
}

let beat = () => {};

/** One read may have gigabytes to unpack. This thread's reads call `callback` all the while. */
export function beatWhileUnpacking(callback: () => void): void {
  beat = callback;
}

const scratch = Buffer.allocUnsafeSlow(SEAL_BYTES);

function sealAt(fd: number, end: number): string {
  const from = Math.max(0, end - SEAL_BYTES);
  return `${end}:${crc32(scratch.subarray(0, readSync(fd, scratch, 0, end - from, from)))}`;
}

/** How far one file has been unpacked. `text` holds the stretch from `start` to `end`. */
class Progress {
  gunzip = new Gunzip();
  text = Buffer.alloc(0);
  start = 0;
  end = 0;
  /** Of the part of the file that has been used. While that holds, the file has at most grown. */
  seal = "0:0";
  readonly smallReads = new Map<string, Buffer>();

  read(fd: number, into: Buffer, length: number, position: number): number {
    if (position < this.start) this.#rewind();
    const wanted = position + length;
    if (this.end < wanted) {
      do {
        const step = Math.min(Math.max(wanted - this.end, MIN_STEP_BYTES), MAX_STEP_BYTES);
        this.end += this.gunzip.step(fd, this.#room(step, position - LOOK_BACK_BYTES));
        beat();
      } while (this.end < wanted && !this.gunzip.ending);
      this.seal = sealAt(fd, this.gunzip.offset);
    }
    if (position >= this.end) return 0;
    return this.text.copy(into, 0, position - this.start, Math.min(wanted, this.end) - this.start);
  }

  #rewind(): void {
    this.gunzip.close();
    this.gunzip = new Gunzip();
    this.start = 0;
    this.end = 0;
  }

  /** Space after the text, made by dropping what lies before `keepFrom`, and by growing if that is not enough. */
  #room(length: number, keepFrom: number): Buffer {
    if (this.end - this.start + length > this.text.length) {
      const start = Math.max(this.start, Math.min(keepFrom, this.end - LOOK_BACK_BYTES));
      const kept = this.text.subarray(start - this.start, this.end - this.start);
      if (kept.length + length > this.text.length) this.text = Buffer.allocUnsafeSlow((kept.length + length) * 2);
      kept.copy(this.text);
      this.start = start;
    }
    return this.text.subarray(this.end - this.start, this.end - this.start + length);
  }
}

/** By file, the least recently used first. */
const parked = new Map<string, Progress>();

export class GzipText implements Archive {
  readonly #fd: number;
  readonly #id: string;
  #progress: Progress;

  constructor(fd: number) {
    const { dev, ino } = fstatSync(fd, { bigint: true });
    this.#fd = fd;
    // Ids are reused, and some shares give every file the same one.
    this.#id = `${dev}:${ino}:${sealAt(fd, SEAL_BYTES)}`;
    this.#progress = parked.get(this.#id) ?? new Progress();
    parked.delete(this.#id);
  }

  get ending(): Ending | undefined {
    return this.#progress.gunzip.ending;
  }

  seal(): string {
    return sealAt(this.#fd, fstatSync(this.#fd).size);
  }

  size(): number {
    const { end, gunzip } = this.#current();
    const left = fstatSync(this.#fd).size - gunzip.offset;
    if (gunzip.ending?.kind === "damaged" || (gunzip.ending && left === 0)) return end;
    return end + Math.max(1, Math.round((left * end) / Math.max(1, gunzip.offset)));
  }

  read(into: Buffer, length: number, position: number): number {
    const progress = this.#current();
    if (length > SMALL_READ_BYTES) return progress.read(this.#fd, into, length, position);
    const { smallReads } = progress;
    const key = `${position}+${length}`;
    const known = smallReads.get(key);
    const count = known?.copy(into) ?? progress.read(this.#fd, into, length, position);
    smallReads.delete(key);
    if (count === length) smallReads.set(key, known ?? Buffer.from(into.subarray(0, count)));
    if (smallReads.size > MAX_SMALL_READS) smallReads.delete(smallReads.keys().next().value!);
    return count;
  }

  close(): void {
    const progress = this.#progress;
    const rival = parked.get(this.#id);
    if (progress.end < Math.max(WORTH_PARKING_BYTES, rival?.end ?? 0)) {
      progress.gunzip.close();
      return;
    }
    rival?.gunzip.close();
    parked.set(this.#id, progress);
    if (parked.size <= MAX_PARKED) return;
    const [id, oldest] = [...parked].find(([, each]) => each.gunzip.ending) ?? parked.entries().next().value!;
    oldest.gunzip.close();
    parked.delete(id);
  }

  /** Forgets what was unpacked if the file has been written over since. */
  #current(): Progress {
    const { gunzip, seal } = this.#progress;
    if (gunzip.offset > 0 && sealAt(this.#fd, gunzip.offset) !== seal) {
      gunzip.close();
      this.#progress = new Progress();
    }
    return this.#progress;
  }
}
