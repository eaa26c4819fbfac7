import { performance } from "node:perf_hooks";

const SAMPLE_MS = 25;
const BUSY_SHARE = 0.85;

/** Returns a cheap test of whether this thread has lately had no time to spare. */
export function watchThreadLoad(): (now: number) => boolean {
  let last = { at: 0, loop: performance.eventLoopUtilization(), busy: true };
  return (now) => {
    if (now - last.at >= SAMPLE_MS) {
      const loop = performance.eventLoopUtilization();
      last = { at: now, loop, busy: performance.eventLoopUtilization(loop, last.loop).utilization >= BUSY_SHARE };
    }
    return last.busy;
  };
}
