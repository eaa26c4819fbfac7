import { createRequire } from "node:module";
import type Koffi from "koffi";
import { lazy } from "../base/lazy.js";

/** What keeps this thread from being terminated for a moment: see `Fence`. */
export const termination: { fences: readonly { enter(): void; leave(): void }[] } = { fences: [] };

/** For loading koffi or a library, and for binding: koffi aborts the process if its thread is terminated meanwhile. */
export function shielded<T>(work: () => T, [fence, ...others] = termination.fences): T {
  if (!fence) return work();
  fence.enter();
  try {
    return shielded(work, others);
  } finally {
    fence.leave();
  }
}

/** What Windows gives a thread, and so what its own code may count on. */
const THREAD_STACK_BYTES = 1 << 20;

function loadKoffi() {
  const loaded = createRequire(import.meta.url)("koffi") as typeof Koffi;
  try {
    loaded.config({ async_stack_size: THREAD_STACK_BYTES });
  } catch {
    // Too late, as a plug-in has already loaded a library in this thread. koffi's smaller default stays.
  }
  return loaded;
}

/** Loaded at first use, as all bindings are, so that any platform can import them. */
export const koffi = lazy(() => shielded(loadKoffi));
