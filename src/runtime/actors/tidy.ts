/** Collecting a larger heap could take long enough to look like a hang. */
const MOST_HEAP_BYTES = 64 << 20;

/** Collects this thread's garbage and shrinks its heap, by the one call for that which Node offers. */
export async function tidyHeap(): Promise<void> {
  if (!process.features.inspector || process.memoryUsage().heapUsed > MOST_HEAP_BYTES) return;
  const session = new (await import("node:inspector")).Session();
  session.connect();
  // The session is still in use while its callback runs.
  session.post("HeapProfiler.collectGarbage", () => setImmediate(() => session.disconnect()));
}
