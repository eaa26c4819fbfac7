import { fstatSync } from "node:fs";
import { DeliveryError, type Destination } from "../../delivery/destination.js";
import { messageOf } from "../../errors.js";
import { linesDestination } from "../lines/destination.js";
import { writeAll } from "../lines/write-all.js";

/** A worker's `process.stdout` goes through the main thread and never says when the bytes are out. */
const STDOUT = 1;
/** A pipe takes this much whole or not at all, so neither a kill nor another writer can cut into a line. */
const ATOMIC_PIPE_BYTES = 4096;

export function consoleDestination(records: number, intervalMs: number): Destination {
  const bytes = fstatSync(STDOUT).isFile() ? 1 << 20 : ATOMIC_PIPE_BYTES;
  return linesDestination({ records, bytes, intervalMs }, "\n", (lines, signal) =>
    writeAll(STDOUT, lines, signal).catch((error) => {
      throw new DeliveryError(
        "fix",
        `standard output: ${messageOf(error)}. Fix: restart the agent with a reader on it`,
      );
    }),
  );
}
