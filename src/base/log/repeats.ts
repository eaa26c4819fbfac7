import { type Log, type LogLevel, logTo } from "./log.js";

const WINDOW_MS = 30_000;
const MAX_KINDS_PER_WINDOW = 100;

/**
 * Lets each kind of message through once in a window, and says with the next one how many were left out. Messages that
 * differ only in their digits are one kind. Debug and info messages are only spared exact repeats.
 */
export function limitRepeats(log: Log, now = () => performance.now()): Log {
  const kinds = new Map<string, { since: number; omitted: number }>();
  let crowdedOut = 0;

  const forgetOld = (time: number) => {
    for (const [kind, { since }] of kinds) if (time - since >= WINDOW_MS) kinds.delete(kind);
  };

  return logTo((level: LogLevel, message: string) => {
    const time = now();
    const kind = level === "warn" || level === "error" ? message.replace(/\d+/g, "0") : message;
    const seen = kinds.get(kind);
    if (seen && time - seen.since < WINDOW_MS) {
      seen.omitted++;
      return;
    }
    if (!seen && kinds.size >= MAX_KINDS_PER_WINDOW) forgetOld(time);
    if (!seen && kinds.size >= MAX_KINDS_PER_WINDOW) {
      crowdedOut++;
      return;
    }
    kinds.set(kind, { since: time, omitted: 0 });
    if (crowdedOut > 0) log.warn(`${crowdedOut} messages were left out of the log, as there were too many`);
    crowdedOut = 0;
    log[level](seen?.omitted ? `${message} (and ${seen.omitted} more like it)` : message);
  });
}
