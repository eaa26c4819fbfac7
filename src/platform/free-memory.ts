// Gives memory back to the system, which Node has no way to do.

import { BroadcastChannel } from "node:worker_threads";
import { lazy } from "../base/lazy.js";
import { onWindows } from "../base/on-windows.js";
import { koffi, shielded } from "./koffi.js";
import { systemDll } from "./win32/dll.js";

/** A multiple of every page size. */
const GRAIN = 65_536n;
const MADV_DONTNEED = 4;

function optional<F>(bind: () => F): () => F | (() => void) {
  return lazy(() => {
    try {
      return shielded(bind);
    } catch {
      // koffi has no build for this machine, or its C library lacks the call. The memory then stays.
      return () => {};
    }
  });
}

const discard = optional<(address: bigint, bytes: bigint) => unknown>(() => {
  if (onWindows) return systemDll("kernel32")("uint32 DiscardVirtualMemory(uintptr_t, size_t)");
  const advise = koffi().load(null).func("int madvise(uintptr_t, size_t, int)");
  return (address, bytes) => advise(address, bytes, MADV_DONTNEED);
});

const addressOf = optional(() => koffi().address);
const trim = optional<(keep: 0) => unknown>(() => koffi().load(null).func("int malloc_trim(size_t)"));

/** Frees the whole pages within `bytes`. They stay usable, with any content. */
export function discardPages(bytes: Uint8Array): void {
  const address = addressOf()(bytes);
  if (typeof address !== "bigint") return;
  const from = ((address + GRAIN - 1n) / GRAIN) * GRAIN;
  const to = ((address + BigInt(bytes.length)) / GRAIN) * GRAIN;
  if (to > from) discard()(from, to - from);
}

/** glibc keeps what threads have freed, for them to use again. */
export function trimHeap(): void {
  if (!onWindows) trim()(0);
}

const TRIM_CHANNEL = "trim-heap";

/** For a thread that may be terminated. That aborts the process if it happens while koffi is loading. */
export function askForTrim(): void {
  const channel = new BroadcastChannel(TRIM_CHANNEL);
  channel.postMessage(null);
  channel.close();
}

/** On the main thread. */
export function trimWhenAsked(): void {
  new BroadcastChannel(TRIM_CHANNEL).unref().onmessage = trimHeap;
}
