import { isDeepStrictEqual } from "node:util";
import { waitUntil } from "../../base/bounded-waits.js";
import { componentName } from "../../contracts/names.js";
import type { Ring } from "../../transport/ring/ring.js";
import { Link } from "./link.js";
import { emptyPlan, type Plan } from "./plan.js";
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

/** A change that must wait, as records would be lost by it. */
export class HeldUp extends Error {}

const ROOM_FIX = "Fix: make room on the disk, or mend its sink's queue";

const neitherSentNorStored = ({ plan }: Link) =>
  `pipe ${componentName(plan.config, plan.id)} has records that can be neither delivered nor stored`;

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
  /** The one in force. */
  plan = emptyPlan();

  constructor(readonly around: Surroundings) {}

  get links(): Link[] {
    return [...this.sources.values()].flatMap((source) => [...source.links]);
  }

  get rings(): Ring[] {
    const others = [...this.links, ...this.sinks.values()].flatMap(({ rings }) => rings);
    return [...[...this.sources.values()].map(({ ring }) => ring), ...others];
  }

  /** One call at a time. Throws `HeldUp`, with the graph running as before, rather than let go of a record. */
  async changeTo(change: Change): Promise<void> {
    const leaving = await this.#stopWhatChanges(change);
    const arriving = [...this.sources.values()].flatMap((source) => this.#newLinks(source, leaving, change));
    const unsafe = await this.#shelve(leaving, change);
    if (unsafe.length > 0 && !change.final) {
      for (const link of arriving) link.leave();
      await this.#startWhatIsMissing(this.plan);
      throw new HeldUp(`${neitherSentNorStored(unsafe[0]!)}. ${ROOM_FIX}`);
    }
    for (const source of this.sources.values()) {
      // Bookmarks stop short of the others, and so bring them back at the next start.
      const lost = keepsBookmarks(source.plan.source) ? [] : unsafe.filter(({ upstream }) => upstream === source);
      for (const link of lost) this.around.store.noteLoss(`at the stop, ${neitherSentNorStored(link)}. ${ROOM_FIX}`);
    }
    if (unsafe.length > 0) await this.around.registrar.noteBehind(unsafe.map(({ name }) => name));
    await each(this.sources.values(), (source) => this.#replaceLinks(source, leaving, arriving, change));
    this.plan = change.plan;
    for (const name of this.sinks.keys()) if (!this.plan.sinks.has(name)) this.sinks.delete(name);
    try {
      await change.interlude?.();
    } finally {
      if (!change.final) await this.#startWhatIsMissing(this.plan);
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
        // One that could not run has made nothing for any sink, and goes on in its place once it is mended.
        if (!planned || (link.plan.flow && planned.sink !== link.plan.sink)) leaving.set(link, through);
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

  /** They start at the very batch up to which the old ones' rest is then held for them: none falls between the two. */
  #newLinks(source: SourceNode, leaving: Leaving, change: Change): Link[] {
    if (!carriesOn(source, change)) return [];
    const staying = new Set([...source.links].filter((link) => !leaving.has(link)).map(({ name }) => name));
    const arriving = [...change.plan.links.get(source.name)!]
      .filter(([name]) => !staying.has(name))
      .map(([name, plan]) => new Link(name, plan, source, this.around));
    if (arriving.length === 0) return [];
    const handover = source.lastSequence;
    for (const link of source.links) if (leaving.has(link)) leaving.set(link, handover);
    return arriving;
  }

  /** Returns the links that still have records which are not safe. */
  async #shelve(leaving: Leaving, { final }: Change): Promise<Link[]> {
    const areSafe = await Promise.all([...leaving].map(([link, through]) => link.shelve(through, !final)));
    return [...leaving.keys()].filter((_, at) => !areSafe[at]);
  }

  /** Takes a source's leaving links away, and the source too unless it carries on. */
  async #replaceLinks(source: SourceNode, leaving: Leaving, arriving: Link[], change: Change): Promise<void> {
    const goesOn = carriesOn(source, change);
    const gone = [...source.links].filter((link) => leaving.has(link));
    // A removed source's links are still in place, so its last bookmarks stop short of whatever is not safe.
    if (!goesOn || !isDeepStrictEqual(change.plan.sources.get(source.name), source.plan)) await source.commit();
    for (const link of arriving) if (link.upstream === source) source.links.add(link);
    for (const link of gone) {
      source.links.delete(link);
      link.leave();
      this.sinks.get(link.plan.sink ?? "")?.removeLink(link);
    }
    if (goesOn) return;
    source.close();
    this.sources.delete(source.name);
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
