import type { Worker } from "node:worker_threads";
import type { Guard } from "../../contracts/guard.js";

/** How far V8's own limit lies beyond the one that is enforced. It is never meant to be reached. */
export const HEAP_HEADROOM_MB = 4096;
/** For garbage, and for what other threads take meanwhile. */
const SLACK_MB = 64;
const LOOK_EVERY_MS = 125;

/**
 * Notices a user's module that fills memory without a pause. V8's limit will not do: when the allocation that crosses
 * it is a large one, as when an array or a map doubles, V8 aborts the whole process. A thread that gets to its timers
 * weighs itself. One that does not is charged with all that the process has grown by since its last sign of life.
 */
export function watchForHoarding(worker: Worker, guard: Guard, limitMb: number, onHoarding: () => void): void {
  let lastSigns = "";
  let leastBytes = 0;
  const timer = setInterval(() => {
    const signs = `${guard.beats} ${worker.performance.eventLoopUtilization().idle}`;
    const residentBytes = process.memoryUsage.rss();
    // Until its first beat it runs nothing of the user's, and many threads may be starting beside it.
    if (signs !== lastSigns || guard.beats === 0 || residentBytes < leastBytes) leastBytes = residentBytes;
    lastSigns = signs;
    if (residentBytes - leastBytes <= (limitMb + SLACK_MB) * 2 ** 20) return;
    clearInterval(timer);
    onHoarding();
  }, LOOK_EVERY_MS).unref();
  worker.once("exit", () => clearInterval(timer));
}
