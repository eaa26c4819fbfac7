import type { Fault } from "./protocol.js";

/** What `run --chaos` does inside an actor. */
export const FAULTS: Record<Fault, () => never> = {
  throw() {
    throw new Error("a fault injected by --chaos");
  },
  hang() {
    for (;;);
  },
  oom() {
    // In pieces: V8 can contain a heap that fills up, but may abort the process over one huge allocation.
    const hoard: number[][] = [];
    for (;;) hoard.push(new Array<number>(8192).fill(0.5));
  },
};
