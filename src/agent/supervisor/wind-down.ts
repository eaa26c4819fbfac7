import { pause } from "../../base/abortable-pause.js";
import { waitUntil } from "../../base/bounded-waits.js";
import type { Link } from "./link.js";
import type { SinkNode } from "./sink-node.js";

/** A pipe may have a full ring to get through, and a sink that hangs has to be found out. */
const FORCED_WITHIN_MS = 10_000;
const RETRY_MS = 100;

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

/**
 * Has the sink send what these links hold, or else all that it has, without waiting for requests to fill. Gives up on a
 * sink in trouble.
 */
export async function flush(sink: SinkNode, links: readonly Link[] | undefined, withinMs: number): Promise<void> {
  const isDone = () => (links ? links.every(isDrained) : sink.links.every(isDrained) && sink.backlogEmpty);
  sink.flushing = true;
  await waitUntil(() => isDone() || sink.troubled, withinMs);
  sink.flushing = false;
}

/**
 * Ends links: each pipe passes on its source's batches up to the given one, and what it has made goes to the sink's
 * queue. With `force`, whatever the queue's type and caps: after a reload no bookmark would bring those records back.
 */
export async function spill(
  sink: SinkNode,
  ending: ReadonlyMap<Link, number>,
  graces: Graces,
  force: boolean,
): Promise<void> {
  const links = [...ending.keys()];
  const spillAll = () => sink.spillAll(force ? links : undefined);
  const hasRest = (link: Link) => link.actor.state !== "stopped" && !link.hasPassedOn(ending.get(link)!);
  const isUnderWay = (link: Link) => hasRest(link) && link.actor.state !== "restarting";
  const deadline = performance.now() + (force ? FORCED_WITHIN_MS : graces.spillMs);
  // The pipes may have more once their rings are free again.
  while (links.some(isUnderWay) && (await spillAll()) && performance.now() < deadline) {
    await waitUntil(
      () => !links.some(isUnderWay) || links.some((link) => link.ring.blocked),
      deadline - performance.now(),
    );
  }
  await Promise.all(links.map((link) => link.stop(graces.actorMs)));
  const lastTry = performance.now() + (force ? FORCED_WITHIN_MS : 0);
  while (!links.every((link) => link.empty)) {
    if (await spillAll()) continue;
    if (sink.cannotStore || performance.now() >= lastTry) return;
    await pause(RETRY_MS);
  }
}
