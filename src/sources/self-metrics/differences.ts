import type { AgentStatus } from "../../contracts/status.js";
import { identityOf } from "../../contracts/status-view.js";
import type { Sample } from "../../records/metrics/sample.js";
import { actorReadings, programReadings } from "./catalogue.js";

/** For each actor, the totals behind its counts, by metric name. */
export type Totals = Record<string, Record<string, number>>;

/** All metrics, with each count as its rise since `before`; and the totals to pass as `before` next time. */
export function samplesSince(before: Totals, status: AgentStatus, ownType: string) {
  const samples: Sample[] = programReadings(status, ownType).map((reading) => ({ ...reading, category: "Program" }));
  const totals: Totals = {};
  for (const actor of status.actors) {
    const readings = actorReadings(actor);
    if (readings.length === 0) continue;
    const key = identityOf(actor);
    const counts = readings.filter(({ kind }) => kind === "count");
    totals[key] = Object.fromEntries(counts.map(({ name, value }) => [name, value]));
    // A total can fall only if a reload has replaced the actor, and then all of them have started from zero.
    const replaced = counts.some(({ name, value }) => value < (before[key]?.[name] ?? 0));
    const base = (!replaced && before[key]) || {};
    const category = actor.kind === "source" ? "Source" : "Sink";
    for (const reading of readings) {
      samples.push({ ...reading, category, id: actor.id, value: reading.value - (base[reading.name] ?? 0) });
    }
  }
  return { samples, totals };
}
