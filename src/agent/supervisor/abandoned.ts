// Threads that were told to end and are stuck in a system call. Each keeps its memory until that call returns.

/** How long an actor waits for a new thread, by how many it has left stuck. Past the end, it waits for one to return. */
const DELAYS_MS = [0, 0, 5000, 30_000, 120_000, 600_000];
/** In the whole process. Past this, an actor that has left any thread stuck waits for its return. */
const MOST_THREADS = 32;

/** By actor, as named across reloads. */
const stuck = new Set<{ actor: string; since: number }>();

const leftBy = (actor: string) => [...stuck].filter((thread) => thread.actor === actor);

/** Of one actor, or of all. */
export const abandonedThreads = (actor?: string): number => (actor === undefined ? stuck.size : leftBy(actor).length);

/** Counts a thread until `joined` resolves. */
export function noteAbandoned(actor: string, joined: Promise<unknown>): void {
  const thread = { actor, since: performance.now() };
  stuck.add(thread);
  void joined.then(() => stuck.delete(thread));
}

/** Whether the actor may have a new thread now, which is likely to get stuck in the same place. `perStep` count as one. */
export function mayReplace(actor: string, now = performance.now(), perStep = 1): boolean {
  const own = leftBy(actor);
  const last = own.at(-1);
  return (
    !last ||
    (stuck.size < MOST_THREADS && now - last.since >= (DELAYS_MS[Math.floor(own.length / perStep)] ?? Infinity))
  );
}
