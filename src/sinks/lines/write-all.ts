import { write } from "node:fs";
import { promisify } from "node:util";
import { pause } from "../../base/abortable-pause.js";
import { codeOf } from "../../base/errors.js";

const writeSome = promisify(write);
const LONGEST_WAIT_MS = 50;

/**
 * Writes all of `bytes` to a descriptor, through short writes and a full pipe. `signal` counts only until the first
 * byte is out: giving up later would leave half a record.
 */
export async function writeAll(fd: number, bytes: Uint8Array, signal?: AbortSignal): Promise<void> {
  let waitMs = 1;
  for (let at = 0; at < bytes.length; ) {
    if (at === 0) signal?.throwIfAborted();
    try {
      at += (await writeSome(fd, bytes, at, bytes.length - at)).bytesWritten;
      waitMs = 1;
    } catch (error) {
      if (codeOf(error) !== "EAGAIN") throw error;
      await pause(waitMs);
      waitMs = Math.min(waitMs * 2, LONGEST_WAIT_MS);
    }
  }
}
