import { waitUntil } from "../../base/bounded-waits.js";
import type { Link } from "./link.js";
import type { SinkNode } from "./sink-node.js";

/** How long each step of a stop may take. */
export interface Graces {
  /** For an actor to finish the batch in hand. */
  actorMs: number;
  /** For a sink to deliver what is on its way. */
  flushMs: number;
  /** For requests that are open after that. */
  requestsMs: number;
  /** For the rest to reach the queue. */
  spillMs: number;
}

/** Shares out a deadline, keeping a part of it for saving bookmarks and closing the store. */
export const gracesWithin = (totalMs: number): Graces => ({
  actorMs: totalMs * 0.1,
  flushMs: totalMs * 0.3,
  requestsMs: totalMs * 0.25,
  spillMs: totalMs * 0.1,
});

/** A link whose pipe has stopped gets nothing more from its source. */
const isDrained = (link: Link) => (link.caughtUp || link.actor.state === "stopped") && link.empty;

/** Has the sink send what these links hold, without waiting for requests to fill. Gives up on a sink in trouble. */
export async function flush(sink: SinkNode, links: readonly Link[], withinMs: number): Promise<void> {
  sink.flushing = true;
  await waitUntil(() => links.every(isDrained) || sink.troubled, withinMs);
  sink.flushing = false;
}

/** Moves what these links still hold to the sink's queue, as far as it has one with room. */
export async function spill(sink: SinkNode, links: readonly Link[], withinMs: number): Promise<void> {
  const deadline = performance.now() + withinMs;
  // The pipes may have more once their rings are free again.
  while (!links.every(isDrained) && (await sink.spillAll()) && performance.now() < deadline) {
    await waitUntil(() => links.every(isDrained) || links.some((link) => !link.empty), deadline - performance.now());
  }
}
