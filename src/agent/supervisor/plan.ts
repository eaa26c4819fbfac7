import { componentKey } from "../../contracts/names.js";
import type { Flow } from "../../contracts/transform.js";
import { consumerOf } from "../../runtime/flow/consumer.js";
import { sources } from "../../sources/index.js";
import type { LoadedConfig } from "../config/loaded.js";
import type { SinkPlan } from "./sink-node.js";
import type { SourcePlan } from "./source-node.js";

/** The graph that some configs ask for. */
export interface Plan {
  /** By component key. */
  sources: Map<string, SourcePlan>;
  sinks: Map<string, SinkPlan>;
  /** By the source's key, then by the link's name. */
  links: Map<string, Map<string, Flow>>;
}

export function planOf(configs: readonly LoadedConfig[]): Plan {
  const plan: Plan = { sources: new Map(), sinks: new Map(), links: new Map() };
  for (const { name: config, ...loaded } of configs) {
    // A sink with no pipe still runs, for what its queue holds.
    for (const sink of loaded.sinks) plan.sinks.set(componentKey(config, sink.id), { config, sink });

    for (const source of loaded.sources) {
      const links = new Map<string, Flow>();
      for (const { source: from, sink: to, ...pipe } of loaded.pipes) {
        if (from !== source.id) continue;
        const { credentials: _, ...sink } = plan.sinks.get(componentKey(config, to))!.sink;
        let ordinal = 1;
        while (links.has(`${ordinal}:${to}`)) ordinal++;
        links.set(`${ordinal}:${to}`, { source, pipe, sink });
      }
      // With no pipe, reading would move the bookmark past records that nobody got.
      if (links.size === 0) continue;
      const fed = sources.get(source.type).ignoresConsumers ? [] : [...links.values()];
      const key = componentKey(config, source.id);
      plan.sources.set(key, { config, source, consumers: fed.map(consumerOf) });
      plan.links.set(key, links);
    }
  }
  return plan;
}
