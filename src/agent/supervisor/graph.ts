import { isDeepStrictEqual } from "node:util";
import { waitUntil } from "../../base/bounded-waits.js";
import { componentKey } from "../../contracts/names.js";
import type { Flow } from "../../contracts/transform.js";
import { Link } from "./link.js";
import type { Plan } from "./plan.js";
import { SinkNode } from "./sink-node.js";
import { keepsBookmarks, SourceNode, type SourcePlan } from "./source-node.js";
import type { Surroundings } from "./surroundings.js";
import { flush, type Graces, spill } from "./wind-down.js";

const each = async <T>(items: Iterable<T>, act: (item: T) => Promise<unknown>) => {
  await Promise.all([...items].map(act));
};

/** Whether a source's ring and bookmarks are still of use under the new plan. */
const carriesOn = ({ source: before }: SourcePlan, plan: SourcePlan | undefined) =>
  plan !== undefined && plan.source.type === before.type && keepsBookmarks(plan.source) === keepsBookmarks(before);

/**
 * The running actors, mirroring the configured graph. A start is a change from the empty plan, and a stop is a change to
 * it. A change stops only the actors that it touches; rings and bookmarks stay, so nothing is lost or repeated.
 */
export class Graph {
  readonly sources = new Map<string, SourceNode>();
  readonly sinks = new Map<string, SinkNode>();

  constructor(readonly around: Surroundings) {}

  get links(): Link[] {
    return [...this.sources.values()].flatMap((source) => [...source.links]);
  }

  /** One call at a time. */
  async changeTo(plan: Plan, graces: Graces): Promise<void> {
    const leaving = await this.#stopWhatChanges(plan, graces);
    await this.#removeSources(plan);
    this.#removeSinks(plan);
    const freeSlots = this.#removeLinks(leaving);
    await this.#startWhatIsMissing(plan, freeSlots);
  }

  /** Returns the links that are not in the plan, emptied as far as possible. */
  async #stopWhatChanges(plan: Plan, graces: Graces): Promise<Set<Link>> {
    const leaving = new Set<Link>();
    const changing = new Set<Link>();
    await each(this.sources, async ([key, source]) => {
      const planned = plan.sources.get(key);
      for (const link of source.links) {
        const flow = carriesOn(source.plan, planned) ? plan.links.get(key)?.get(link.name) : undefined;
        if (!flow) leaving.add(link);
        else if (!isDeepStrictEqual(flow, link.flow)) changing.add(link);
      }
      const sourceChanges = !isDeepStrictEqual(planned, source.plan);
      if (sourceChanges) await source.actor.stop(graces.actorMs);
      if (!carriesOn(source.plan, planned)) return;
      // What was read under the old config goes through the old pipes, unless they are held up.
      const touched = [...source.links].filter((link) => leaving.has(link) || changing.has(link));
      if (sourceChanges) await waitUntil(() => touched.every((link) => link.caughtUp), graces.actorMs);
      await each(touched, (link) => link.actor.stop(graces.actorMs));
    });

    await each(this.sinks, async ([key, sink]) => {
      const sinkChanges = !isDeepStrictEqual(plan.sinks.get(key), sink.plan);
      const ending = sink.links.filter((link) => leaving.has(link));
      if (!sinkChanges && ending.length === 0) return;
      await flush(sink, sinkChanges ? sink.links : ending, graces.flushMs);
      if (sinkChanges) await sink.stopSending(graces.requestsMs);
      await spill(sink, ending, graces.spillMs);
      await each(ending, (link) => link.actor.stop(graces.actorMs));
      if (sinkChanges) await sink.closeQueue();
    });
    return leaving;
  }

  /** Their links are still in place, so the last bookmarks stop short of whatever was not delivered. */
  async #removeSources(plan: Plan): Promise<void> {
    await each(this.sources, async ([key, source]) => {
      if (carriesOn(source.plan, plan.sources.get(key))) return;
      await source.commit();
      source.close();
      this.sources.delete(key);
    });
  }

  #removeSinks(plan: Plan): void {
    for (const [key, sink] of this.sinks) {
      if (plan.sinks.has(key)) continue;
      this.sinks.delete(key);
      const { records = 0 } = sink.status().queue ?? {};
      if (records > 0) sink.actor.log.info(`${records} records stay in its queue on disk`);
    }
  }

  /** Returns the places in the sources' rings that they had. */
  #removeLinks(leaving: Set<Link>): Map<SourceNode, number[]> {
    for (const sink of this.sinks.values()) for (const link of leaving) sink.removeLink(link);
    const freeSlots = new Map<SourceNode, number[]>();
    for (const source of this.sources.values()) {
      const gone = [...source.links].filter((link) => leaving.has(link));
      for (const link of gone) {
        source.links.delete(link);
        if (!link.empty)
          link.actor.log.warn("it was removed while its sink could neither deliver nor queue its records");
      }
      freeSlots.set(
        source,
        gone.map(({ slot }) => slot),
      );
    }
    return freeSlots;
  }

  async #startWhatIsMissing(plan: Plan, freeSlots: Map<SourceNode, number[]>): Promise<void> {
    for (const [key, planned] of plan.sinks) {
      const sink = this.sinks.get(key) ?? new SinkNode(planned, this.around);
      sink.plan = planned;
      this.sinks.set(key, sink);
    }
    for (const [key, planned] of plan.sources) {
      const source = this.sources.get(key) ?? new SourceNode(planned, this.around);
      source.plan = planned;
      this.sources.set(key, source);
      const slots = freeSlots.get(source) ?? [];
      for (const [name, flow] of plan.links.get(key) ?? []) this.#connect(source, name, flow, slots);
      for (const slot of slots) source.ring.removeReader(slot);
      source.actor.start();
    }
    await each(this.sinks.values(), (sink) => sink.open());
  }

  #connect(source: SourceNode, name: string, flow: Flow, freeSlots: number[]): void {
    let link = [...source.links].find((other) => other.name === name);
    if (link) link.reconfigure(flow);
    else {
      // A pipe that replaces another takes over its place, so that no record falls between the two.
      link = new Link(name, flow, source, freeSlots.pop() ?? source.ring.addReader(), this.around);
      source.links.add(link);
      this.sinks.get(componentKey(source.config, flow.sink.id))?.addLink(link);
    }
    link.actor.start();
  }
}
