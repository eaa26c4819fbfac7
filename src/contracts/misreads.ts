import type { ActorContext } from "./declaration.js";

/**
 * Says that something may not have been read as meant. It is counted, shown in `status`, and fails `--strict`. The
 * message names the file, the line, the cause and the key that mends it, and never quotes a record.
 */
export function warnOfMisread(
  { log, counters }: Pick<ActorContext, "log" | "counters">,
  message: string,
  count = 1,
): void {
  counters.add("warnings", count);
  log.warn(message);
}
