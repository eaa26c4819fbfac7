import { messageOf } from "../../base/errors.js";
import { ATOMIC_PIPE_BYTES } from "../../base/log/outlet.js";
import { DeliveryError, type Destination } from "../../contracts/destination.js";
import { linesDestination } from "../lines/destination.js";
import { writeAll } from "../lines/write-all.js";

/** A worker's `process.stdout` goes through the main thread and never says when the bytes are out. */
const STDOUT = 1;

/** Where the whole lines from `start` that fit one atomic write end; or the first line, if it is longer. */
function pieceEnd(lines: Buffer, start: number): number {
  const fitting = lines.lastIndexOf("\n", start + ATOMIC_PIPE_BYTES - 1) + 1;
  return fitting > start ? fitting : lines.indexOf("\n", start) + 1;
}

async function print(lines: Buffer, signal: AbortSignal): Promise<void> {
  try {
    for (let start = 0; start < lines.length; ) {
      const end = pieceEnd(lines, start);
      // Once begun, a request is finished: its retry could not tell which lines are out.
      await writeAll(STDOUT, lines.subarray(start, end), start === 0 ? signal : undefined);
      start = end;
    }
  } catch (error) {
    throw new DeliveryError("fix", `standard output: ${messageOf(error)}. Fix: restart the agent with a reader on it`);
  }
}

export const consoleDestination = (records: number, intervalMs: number): Destination =>
  linesDestination({ records, bytes: 256 << 10, intervalMs }, "\n", print);
