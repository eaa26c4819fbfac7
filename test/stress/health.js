/** The agent has 20 s to call a standstill. The rest is for a busy machine. */
const STILL_MS = 28_000;
/** A flow is well while nothing that it owes is older than this. A request waits up to 1 s to fill. */
const FLOWING_MS = 2500;
/** How long all must have been well. */
const WELL_MS = 5000;

export const problemsIn = ({ actors, configs, problems = [] }) => [
  ...problems,
  ...[...actors, ...configs]
    .filter(({ problem }) => problem)
    .map(({ id, name, problem }) => `${id ?? name}: ${problem}`),
];

/** Holds `healthy` to what the destinations have seen. Between a standstill and a good flow, either answer is right. */
export class HealthCheck {
  /** How many answers had to be bad, and how many good. */
  judged = { bad: 0, good: 0 };
  #unwellAt = 0;

  constructor(rig) {
    this.rig = rig;
  }

  /** Returns what is wrong with the status, if anything. */
  check(status, askedAt) {
    const trouble = this.#standstill(askedAt) ?? this.#mistake(askedAt);
    if (trouble || !this.#isWell(status, askedAt)) this.#unwellAt = performance.now();
    if (trouble) {
      this.judged.bad++;
      return status.healthy ? `healthy while ${trouble}` : undefined;
    }
    if (askedAt - Math.max(this.#unwellAt, this.rig.service.agent.startedAt) < WELL_MS) return undefined;
    this.judged.good++;
    return status.healthy ? undefined : `unhealthy while all flows: ${problemsIn(status).join("; ")}`;
  }

  /** The duties that still owe a record that was written by that time. */
  #behind(time) {
    return this.rig.duties.open.filter(
      (duty) => duty.destination.audit.firstMissing(duty) < duty.writer.writtenBy(time),
    );
  }

  #standstill(askedAt) {
    const since = askedAt - STILL_MS;
    if (this.rig.service.agent.startedAt > since) return undefined;
    const still = this.#behind(since).find(({ writer, destination }) => {
      // A sink with a backlog makes progress even while it gets to none of one source's records.
      const mayHaveBacklog = destination.troubled || destination.troubledAt > since;
      return destination.audit.lastArrivalAt(mayHaveBacklog ? undefined : writer) < since;
    });
    return still && `nothing has gone from ${still.writer.name} to ${still.destination.name} for ${STILL_MS / 1000} s`;
  }

  #mistake(askedAt) {
    const { mistake, noticedAt } = this.rig.service.saved;
    return mistake && noticedAt < askedAt ? `the config has a mistake: ${mistake}` : undefined;
  }

  #isWell(status, askedAt) {
    const { service, destinations, duties, diskFullAt } = this.rig;
    const isBroken = service.saved.mistake || service.running.mistake || diskFullAt > askedAt;
    const isDying = ({ problem, restarts }) => restarts > 0 && /keeps dying/.test(problem);
    // The duties excuse what a stop could not queue for a pipe that it removed. The agent rightly calls that a loss.
    const hasAbandoned = status.problems?.some((problem) => /was removed while the agent was stopped/.test(problem));
    return (
      !isBroken &&
      !hasAbandoned &&
      !destinations.some(({ troubled }) => troubled) &&
      !status.actors.some(isDying) &&
      duties.open.every(({ from }) => from !== Infinity) &&
      this.#behind(askedAt - FLOWING_MS).length === 0
    );
  }
}
