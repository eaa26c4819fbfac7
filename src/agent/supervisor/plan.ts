import { componentKey } from "../../contracts/names.js";
import type { Consumer } from "../../contracts/source.js";
import type { Code } from "../../platform/modules/code.js";
import { consumerOf } from "../../runtime/flow/consumer.js";
import { sources } from "../../sources/index.js";
import type { LoadedConfig } from "../config/loaded.js";
import type { Resolved } from "../identity/links.js";
import type { Resolution } from "../identity/resolve.js";
import type { LinkPlan } from "./link.js";
import type { SinkPlan } from "./sink-node.js";
import type { SourcePlan } from "./source-node.js";

/** The graph that some configs ask for. Everything is keyed by the name of its state, which no edit changes. */
export interface Plan {
  sources: Map<string, SourcePlan>;
  sinks: Map<string, SinkPlan>;
  /** By the source's name, then by the link's. */
  links: Map<string, Map<string, LinkPlan>>;
}

export const emptyPlan = (): Plan => ({ sources: new Map(), sinks: new Map(), links: new Map() });

/** Nobody knows yet what the sink of a stalled pipe will want. */
const WANTS_EVERYTHING: Consumer = { format: "xml", templates: [], examines: true };

/** The versions of these modules that are in force. */
type CodeOf = (files: readonly string[] | undefined) => Code[];

function linkPlanOf(
  { known, pipe }: Resolved,
  { source }: Pick<SourcePlan, "source">,
  plan: Plan,
  codeOf: CodeOf,
): LinkPlan {
  const { config, id, numbered } = known;
  const link = { config, id, type: pipe.type, sourceId: source.id, sinkId: pipe.sink, numbered };
  if ("reason" in pipe) return { ...link, stalled: pipe.reason };
  const { credentials: _, ...sink } = plan.sinks.get(known.sink!)!.sink;
  const { type, options, modules } = pipe;
  const flow = { source, pipe: { id, type, options, modules }, sink };
  return { ...link, sink: known.sink, flow, code: codeOf(modules) };
}

export function planOf(configs: readonly LoadedConfig[], names: Resolution, codeOf: CodeOf): Plan {
  const plan = emptyPlan();
  for (const { name: config, ...loaded } of configs) {
    // A sink with no pipe still runs, for what its queue holds.
    for (const sink of loaded.sinks) {
      plan.sinks.set(names.sinks.get(componentKey(config, sink.id))!, { config, sink, code: codeOf(sink.modules) });
    }

    for (const source of [...loaded.sources, ...loaded.idleSources]) {
      if (loaded.skipped.some(({ kind, id }) => kind === "source" && id === source.id)) continue;
      const name = names.sources.get(componentKey(config, source.id))!;
      const { emits, ignoresConsumers } = sources.get(source.type);
      // A sample that nobody asked for at the time is of no use later.
      const own = names.links.filter(
        ({ known, pipe }) => known.source === name && (emits === "records" || !("reason" in pipe)),
      );
      // With no pipe, reading would move the bookmark past records that nobody got.
      if (own.length === 0) continue;
      const links = new Map(own.map((link) => [link.known.name, linkPlanOf(link, { source }, plan, codeOf)]));
      const consumers = [...links.values()].map(({ flow }) => (flow ? consumerOf(flow) : WANTS_EVERYTHING));
      plan.sources.set(name, {
        config,
        source,
        consumers: ignoresConsumers ? [] : consumers,
        code: codeOf(source.modules),
      });
      plan.links.set(name, links);
    }
  }
  return plan;
}
