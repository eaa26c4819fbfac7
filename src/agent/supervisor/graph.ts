import { isDeepStrictEqual } from "node:util";
import { waitUntil } from "../../base/bounded-waits.js";
import { componentName } from "../../contracts/names.js";
import type { Ring } from "../../transport/ring/ring.js";
import { Link } from "./link.js";
import type { Plan } from "./plan.js";
import { SinkNode } from "./sink-node.js";
import { keepsBookmarks, SourceNode } from "./source-node.js";
import type { Surroundings } from "./surroundings.js";
import { flush, type Graces, spill } from "./wind-down.js";

const each = async <T>(items: Iterable<T>, act: (item: T) => Promise<unknown>) => {
  await Promise.all([...items].map(act));
};

export interface Change {
  plan: Plan;
  graces: Graces;
  /** The process ends, so its bookmarks will bring back whatever is not safe. */
  final?: boolean;
  /** Sources and links, by name, that are taken down for `interlude` to work on their state, and made anew after it. */
  resting?: ReadonlySet<string>;
  /** The same for sinks, which stop sending and close their queues. */
  restingSinks?: readonly string[];
  interlude?(): Promise<void>;
}

/** The links that do not go on, each with the last batch that was read for it. */
type Leaving = Map<Link, number>;

/** Whether a source's ring and ledger are still of use. */
const carriesOn = (source: SourceNode, { plan, resting }: Change) =>
  plan.sources.get(source.name)?.source.type === source.plan.source.type && !resting?.has(source.name);

/**
 * The running actors, mirroring the configured graph. A start is a change from the empty plan, and a stop is a change to
 * it. A change stops only the actors that it touches; rings and bookmarks stay, so nothing is lost or repeated.
 */
export class Graph {
  /** By the names of their state. */
  readonly sources = new Map<string, SourceNode>();
  readonly sinks = new Map<string, SinkNode>();

  constructor(readonly around: Surroundings) {}

  get links(): Link[] {
    return [...this.sources.values()].flatMap((source) => [...source.links]);
  }

  get rings(): Ring[] {
    const others = [...this.links, ...this.sinks.values()].flatMap(({ rings }) => rings);
    return [...[...this.sources.values()].map(({ ring }) => ring), ...others];
  }

  /** One call at a time. */
  async changeTo(change: Change): Promise<void> {
    const leaving = await this.#stopWhatChanges(change);
    await each(this.sources.values(), (source) => this.#replaceLinks(source, leaving, change));
    this.#removeSinks(change.plan);
    try {
      await change.interlude?.();
    } finally {
      if (!change.final) await this.#startWhatIsMissing(change.plan);
    }
  }

  /** Leaving links have their pipes stopped, and their rings emptied as far as possible. */
  async #stopWhatChanges(change: Change): Promise<Leaving> {
    const { plan, graces } = change;
    const leaving: Leaving = new Map();
    await each(this.sources.values(), async (source) => {
      const goesOn = carriesOn(source, change);
      const sourceChanges = !goesOn || !isDeepStrictEqual(plan.sources.get(source.name), source.plan);
      if (sourceChanges) await source.actor.stop(graces.actorMs);
      // What was read under the old config goes through the old pipes, unless they are held up.
      const through = source.lastSequence;
      const touched = [...source.links].filter((link) => {
        const planned =
          goesOn && !change.resting?.has(link.name) ? plan.links.get(source.name)?.get(link.name) : undefined;
        if (!planned || planned.sink !== link.plan.sink) leaving.set(link, through);
        return leaving.has(link) || !isDeepStrictEqual(planned, link.plan);
      });
      await each(touched, async (link) => {
        const isThrough = () => !link.plan.flow || link.hasPassedOn(through);
        if (sourceChanges || leaving.has(link)) await waitUntil(isThrough, graces.actorMs);
        // One that leaves gets another chance once its sink's ring has been emptied.
        if (!leaving.has(link) || isThrough()) await link.stop(graces.actorMs);
      });
    });

    await each(this.sinks.values(), async (sink) => {
      const sinkChanges = !isDeepStrictEqual(plan.sinks.get(sink.name), sink.plan);
      const ending = new Map([...leaving].filter(([link]) => link.plan.sink === sink.name));
      const stops = sinkChanges || change.restingSinks?.includes(sink.name);
      if (!stops && ending.size === 0) return;
      await flush(sink, sinkChanges ? undefined : [...ending.keys()], graces.flushMs);
      if (stops) await sink.stopSending(graces.requestsMs);
      await spill(sink, ending, graces, !change.final);
      if (stops) await sink.closeQueue();
    });
    return leaving;
  }

  /** Takes a source's leaving links away, and the source too unless it carries on. */
  async #replaceLinks(source: SourceNode, leaving: Leaving, change: Change): Promise<void> {
    const goesOn = carriesOn(source, change);
    const gone = [...source.links].filter((link) => leaving.has(link));
    const staying = new Set([...source.links].filter((link) => !leaving.has(link)).map(({ name }) => name));
    const planned = goesOn ? [...change.plan.links.get(source.name)!] : [];
    // New links start at the very batch up to which the old ones' rest is held for them: none falls between the two.
    const arriving = planned
      .filter(([name]) => !staying.has(name))
      .map(([name, plan]) => new Link(name, plan, source, this.around));
    const handover = arriving.length > 0 ? source.lastSequence : undefined;
    await each(gone, async (link) => {
      const isSafe = await link.shelve(handover ?? leaving.get(link)!, !change.final);
      // Bookmarks stop short of it, and so bring it back with the source.
      if (isSafe || (!goesOn && keepsBookmarks(source.plan.source))) return;
      const name = componentName(link.plan.config, link.plan.id);
      this.around.store.noteLoss(
        `pipe ${name} ended with records that could be neither delivered nor stored. Fix: keep room in its sink's queue and on the disk`,
      );
    });
    // A removed source's links are still in place, so its last bookmarks stop short of whatever is not safe.
    if (!goesOn || !isDeepStrictEqual(change.plan.sources.get(source.name), source.plan)) await source.commit();
    for (const link of arriving) source.links.add(link);
    for (const link of gone) {
      source.links.delete(link);
      link.leave();
      this.sinks.get(link.plan.sink ?? "")?.removeLink(link);
    }
    if (goesOn) return;
    source.close();
    this.sources.delete(source.name);
  }

  #removeSinks(plan: Plan): void {
    for (const name of this.sinks.keys()) if (!plan.sinks.has(name)) this.sinks.delete(name);
  }

  async #startWhatIsMissing(plan: Plan): Promise<void> {
    await this.around.registrar.handOnHolds(new Set(this.links.filter((link) => link.opened).map(({ name }) => name)));
    for (const [name, planned] of plan.sinks) {
      const sink = this.sinks.get(name) ?? new SinkNode(name, planned, this.around);
      sink.reconfigure(planned);
      this.sinks.set(name, sink);
    }
    for (const [name, planned] of plan.sources) {
      const source = this.sources.get(name) ?? (await this.#newSource(name, plan));
      await source.reconfigure(planned);
      for (const link of source.links) {
        link.reconfigure(plan.links.get(name)!.get(link.name)!);
        this.sinks.get(link.plan.sink ?? "")?.addLink(link);
      }
      source.setPace();
      source.actor.start();
    }
    await each([...this.links, ...this.sinks.values()], (node) => node.open());
  }

  async #newSource(name: string, plan: Plan): Promise<SourceNode> {
    const source = new SourceNode(name, plan.sources.get(name)!, this.around);
    await source.recover();
    for (const [link, planned] of plan.links.get(name)!) source.links.add(new Link(link, planned, source, this.around));
    this.sources.set(name, source);
    return source;
  }
}
