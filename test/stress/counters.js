/** An actor whose figures have not moved for this long, with nothing in its hands, is at rest. */
const REST_MS = 1000;
/** Nothing that this harness does gives a reason for these. */
const NEVER = ["setAside", "dropped", "losses"];

/** Earlier releases have no `waiting`. */
export const waitingAt = ({ waiting, queue }) => waiting ?? queue?.records ?? 0;

/** Checks that every record which an actor has taken in is accounted for. */
export class CounterCheck {
  /** How many times an actor was found at rest. */
  judged = 0;
  #seen = new Map();

  /** Returns what is wrong with the status. */
  check({ pid, actors }, askedAt) {
    const before = this.#seen;
    this.#seen = new Map();
    return actors.flatMap((actor) => {
      const { id, kind, state, received, sent, filtered, setAside, ringFill, inFlight } = actor;
      const counted = NEVER.filter((name) => actor[name] > 0).map(
        (name) => `${kind} counts ${name} ${actor[name]}: ${(actor.lastLoss ?? actor.lastSetAside)?.message}`,
      );
      if (kind === "source" || state !== "running" || ringFill > 0 || inFlight > 0) return counted;

      const waiting = waitingAt(actor);
      const figures = JSON.stringify({ received, sent, filtered, setAside, waiting });
      const key = `${pid} ${kind} ${id} ${figures}`;
      const rest = before.get(key) ?? { since: performance.now() };
      this.#seen.set(key, rest);
      if (rest.judged || askedAt - rest.since < REST_MS || received + sent + waiting === 0) return counted;
      rest.judged = true;
      this.judged++;
      // A pipe receives a record when it gets to it, and a sink when it is handed over.
      if (received === sent + filtered + setAside + (kind === "sink" ? waiting : 0)) return counted;
      return [...counted, `a ${kind}'s counters do not add up at rest: ${id} ${figures}`];
    });
  }
}
