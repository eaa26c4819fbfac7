import type { CounterValues } from "../../contracts/counters.js";
import type { ActorKind, StateStatus } from "../../contracts/status.js";

export type Totals = ReturnType<typeof totalsOf>;

/** What became of the records of a whole run. One that goes to several sinks counts for each. */
export function totalsOf(actors: readonly (CounterValues & { kind: ActorKind })[], queued: number, state: StateStatus) {
  const sum = (name: keyof CounterValues, only?: ActorKind) =>
    actors.reduce((total, actor) => total + (actor.kind === (only ?? actor.kind) ? actor[name] : 0), 0);
  return {
    read: sum("sent", "source"),
    delivered: sum("sent", "sink"),
    filtered: sum("filtered"),
    queued,
    setAside: sum("setAside"),
    dropped: sum("dropped"),
    losses: sum("losses") + state.losses,
    warnings: sum("warnings"),
  };
}
