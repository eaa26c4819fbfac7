import { unlessAborted } from "../../base/bounded-waits.js";
import type { Destination, Limits } from "../../contracts/destination.js";
import { BufferPool } from "../aws/buffer-pool.js";
import { joinedLength, joinLines } from "./join.js";

/** Writes all of `lines`, or throws a `DeliveryError`. */
type WriteLines = (lines: Buffer, signal: AbortSignal) => Promise<void>;

/** A destination that writes records as lines, strictly one request after another. */
export function linesDestination(
  limits: Pick<Limits, "records" | "bytes" | "intervalMs">,
  ending: string,
  write: WriteLines,
): Destination<Buffer> {
  const lineEnd = Buffer.from(ending);
  const pool = new BufferPool();
  let turn = Promise.resolve();
  // A write cannot be called back. One that ends after its deadline is retried all the same, and must not repeat.
  let writtenLate: Buffer | undefined;

  async function writeOnce(lines: Buffer, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    // The retry may be longer or shorter.
    const shared = Math.min(writtenLate?.length ?? 0, lines.length);
    const done = writtenLate?.subarray(0, shared).equals(lines.subarray(0, shared)) ? shared : 0;
    if (done < lines.length) await write(lines.subarray(done), signal);
    else if (!signal.aborted) writtenLate = writtenLate?.subarray(done);
    if (done < lines.length) writtenLate = signal.aborted ? Buffer.from(lines) : undefined;
  }

  return {
    limits: { ...limits, recordOverhead: lineEnd.length, inFlight: 1 },
    encode: (records) => joinLines(records, lineEnd, pool.take(joinedLength(records, lineEnd))),
    async send(lines, signal) {
      // Those that wait behind a stuck write give their memory up at their deadline.
      const writing = unlessAborted(turn, signal).then(() => writeOnce(lines, signal));
      turn = Promise.allSettled([turn, writing]).then(() => undefined);
      await writing.finally(() => pool.give(lines));
      return [];
    },
  };
}
