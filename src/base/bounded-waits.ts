import { pause } from "./abortable-pause.js";

/** A long wait, such as a drain, looks less often: it then ends at most about 1% late. */
const pollMs = (waitedMs: number) => Math.min(5 + waitedMs / 100, 100);

/** For rare waits on another thread's memory. False: the time ran out, or `signal` aborted. */
export async function waitUntil(condition: () => boolean, timeoutMs: number, signal?: AbortSignal): Promise<boolean> {
  const began = performance.now();
  while (!condition()) {
    const waitedMs = performance.now() - began;
    if (waitedMs >= timeoutMs || signal?.aborted) return false;
    await pause(Math.min(pollMs(waitedMs), timeoutMs - waitedMs), signal);
  }
  return true;
}

/** False: `work` had not settled in time. It goes on regardless. */
export async function settlesWithin(work: Promise<unknown>, timeoutMs: number): Promise<boolean> {
  const settled = new AbortController();
  const end = () => settled.abort();
  work.then(end, end);
  await pause(timeoutMs, settled.signal);
  return settled.signal.aborted;
}

/** Stops waiting for work that cannot be cancelled, and that other calls may share. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort);
  });
}
