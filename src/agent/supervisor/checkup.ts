// Takes an actor's readings for `assess`, and puts the verdict into words.
import { countOf, formatBytes, formatDuration } from "../../base/units.js";
import type { ActorKind, ActorStatus } from "../../contracts/status.js";
import { nameOf } from "../../contracts/status-view.js";
import { type Ailment, assess, type Reading, type Vitals } from "./health.js";

const MORE_CAPACITY: Record<ActorKind, string> = {
  source: "simplify its patterns, or share its files out among several sources",
  pipe: "simplify its patterns and format, or give the agent more cores",
  sink: "raise the destination's capacity or the sink's rate limits, or send less",
};

function describe(ailment: Ailment, actor: ActorStatus, { last, movedAt }: Vitals, cause: string | undefined): string {
  const { kind, waiting, bytesToRead, notice, lastLoss, lastError, lastSetAside, dropped } = actor;
  const work = waiting === undefined ? formatBytes(bytesToRead) : countOf(waiting, "record");
  const known = notice ? ` (${notice})` : "";
  const look = kind === "pipe" ? "simplify its patterns, or" : 'see what "tailrace doctor" says, and';
  switch (ailment) {
    case "stalled":
      return (
        cause ??
        `it has made no progress for ${formatDuration(last.at - movedAt)}, with ${work} waiting${known}. Fix: ${look} try "tailrace restart ${nameOf(actor)}"`
      );
    case "behind":
      return `it is falling ever further behind, with ${work} waiting${known}. Fix: ${MORE_CAPACITY[kind]}`;
    case "setting aside":
      return `it sets aside all that it gets: ${lastSetAside?.message}. Fix: see them with "tailrace queue export --set-aside", and mend the config`;
    case "pattern":
      return lastError?.message ?? "a pattern takes too long on some records. Fix: simplify it";
    case "loss":
      return (
        lastLoss?.message ??
        `it has dropped ${countOf(dropped, "record")} that could not wait. Fix: mend what holds its sinks up, or collect less`
      );
  }
}

export type FlowReading = Pick<Reading, "offered" | "done" | "busy"> & Partial<Pick<Reading, "patienceMs" | "lagMs">>;

/** One actor's health over time. */
export class Checkup {
  #vitals: Vitals | undefined;

  /** What is wrong with its flow. `cause` is why the actor says that it is failing. */
  problems(actor: ActorStatus, flow: FlowReading, cause?: string): string[] {
    const { sent, setAside, losses, dropped, patternTimeouts } = actor;
    const counted = { passed: sent, setAside, losses: losses + dropped, patternTimeouts };
    const reading = { at: performance.now(), patienceMs: 0, failing: cause !== undefined, ...counted, ...flow };
    const vitals = assess(this.#vitals, reading);
    this.#vitals = vitals;
    // Whatever stands still also falls behind.
    const worthSaying = vitals.ailments.filter((each) => each !== "behind" || vitals.ailments[0] !== "stalled");
    return worthSaying.map((ailment) => describe(ailment, actor, vitals, cause));
  }
}

export const joinProblems = (...problems: (string | undefined)[]) =>
  [...new Set(problems.filter(Boolean))].join("; ") || undefined;

/** A total in another unit, such as bytes written as the records that they will make. The rate may change as it goes. */
export class Converted {
  total = 0;
  #last = 0;

  follow(original: number, rate: number): number {
    this.total += (original - this.#last) * (Number.isFinite(rate) ? rate : 0);
    this.#last = original;
    return this.total;
  }
}
