import type { SinkControl } from "../../runtime/actors/protocol.js";
import type { Link } from "./link.js";
import type { Thread } from "./thread.js";

const idsOf = (links: readonly Link[]) => links.map(({ id }) => id).join();

/** Tracks which rings a sink's thread is reading, so that the supervisor never reads one at the same time. */
export class Handover {
  /** `links` is undefined while a call is open or has failed: the thread may then be reading anything. */
  #told: { thread: Thread<SinkControl>; links: string | undefined } | undefined;

  hasHanded(thread: Thread<SinkControl> | undefined, links: readonly Link[]): boolean {
    return thread !== undefined && (this.#told?.thread === thread ? this.#told.links : "") === idsOf(links);
  }

  /** Has the running thread, if any, read these links. True when no thread is reading any other. */
  async hand(thread: Thread<SinkControl> | undefined, links: readonly Link[]): Promise<boolean> {
    if (this.#told && this.#told.thread !== thread) {
      // That thread is dying, and may touch its rings until it has been joined.
      if (!this.#told.thread.joined) return this.#told.links === "";
      this.#told = undefined;
    }
    const wanted = idsOf(links);
    if (!thread || wanted === (this.#told ? this.#told.links : "")) return true;
    this.#told = { thread, links: undefined };
    try {
      await thread.peer.call("readFrom", [new Map(links.map(({ id, ring }) => [id, ring.memory]))]);
    } catch {
      // It died or hangs, and its supervision deals with that.
      return false;
    }
    this.#told = { thread, links: wanted };
    return true;
  }
}
