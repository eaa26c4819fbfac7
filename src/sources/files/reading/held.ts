// A record that is not finished yet is normally just read again. This keeps a copy, for when its file no longer has it.
import type { BigIntStats } from "node:fs";
import type { Content } from "../content/content.js";
import type { Encoding } from "./encodings.js";
import { endBeforeZeros } from "./zeros.js";

/** Past this, the oldest copies are given up. Their bytes then count as unread. */
const MAX_HELD_BYTES = 32 << 20;
/** What a copy costs beside its bytes. */
const OVERHEAD_BYTES = 1024;
/** When a wait for a line end is worth telling: for a file's only line, and for one that its writer may just be slow to end. */
const [ONLY_LINE_MS, LAST_LINE_MS] = [2000, 10_000];

/** The end of a file as it was read: the bytes before the bookmark's offset, and all after it. */
export class Held {
  readonly since = performance.now();

  /** `awaitsLineEnd`: no length of quiet will send it. */
  constructor(
    readonly path: string,
    readonly origin: number,
    readonly bytes: Buffer,
    readonly encoding: Encoding,
    readonly awaitsLineEnd: boolean,
    readonly stats: BigIntStats,
  ) {}

  get end(): number {
    return this.origin + this.bytes.length;
  }

  /** The copy as a file that ends at `end`. */
  asContent(end: number): Content {
    const { origin, bytes, stats } = this;
    return {
      read: (into, length, at) => bytes.copy(into, 0, at - origin, Math.min(at + length, end) - origin),
      size: () => end,
      stats: () => stats,
      archive: undefined,
      binary: undefined,
      close() {},
    };
  }

  /** What a file has in this copy's place. */
  placeIn(content: Content): Buffer {
    const now = Buffer.allocUnsafe(this.bytes.length);
    return now.subarray(0, content.read(now, now.length, this.origin));
  }

  /** Whether a file has other text in place of all that lies beyond `offset`, or none. */
  isReplacedIn(content: Content, offset: number): boolean {
    const now = this.placeIn(content);
    const isCutShort = this.origin + now.length > offset && now.equals(this.bytes.subarray(0, now.length));
    return !isCutShort && this.isMissingFrom(now, true);
  }

  /** Whether `now`, read from the same origin, lacks some of this. Zeros are text that is yet to show. */
  isMissingFrom(now: Buffer, endsThere: boolean): boolean {
    const textLength = endBeforeZeros(this.bytes, 0, this.bytes.length);
    const length = Math.min(textLength, now.length);
    if (endsThere && length < textLength) return true;
    if (now.compare(this.bytes, 0, length, 0, length) === 0) return false;
    return now.subarray(0, length).some((byte, at) => byte !== 0 && byte !== this.bytes[at]);
  }
}

interface Holder {
  held: Held | undefined;
}

/** All that one source holds, the oldest first. */
export class Holdings {
  readonly #holders = new Set<Holder>();
  #bytes = 0;

  set(holder: Holder, held: Held | undefined): void {
    if (this.#holders.delete(holder)) this.#bytes -= holder.held!.bytes.length + OVERHEAD_BYTES;
    holder.held = held;
    if (!held) return;
    this.#holders.add(holder);
    this.#bytes += held.bytes.length + OVERHEAD_BYTES;
    while (this.#bytes > MAX_HELD_BYTES) this.set(this.#holders.values().next().value!, undefined);
  }

  /** The files whose last line has waited for its end for a while. */
  waiting(): string[] {
    const now = performance.now();
    const paths: string[] = [];
    for (const { held } of this.#holders) {
      const { awaitsLineEnd, since, origin, bytes, path } = held!;
      if (!awaitsLineEnd || now < since + ONLY_LINE_MS) continue;
      if (now >= since + LAST_LINE_MS || (origin === 0 && !bytes.includes("\n"))) paths.push(path);
    }
    return paths;
  }
}
