import type { ActorStatus, QueueStatus } from "../../contracts/status.js";
import { SINK_SLOT } from "../../runtime/actors/frames.js";
import { Batch } from "../../transport/batch/batch.js";
import type { Backlog } from "./backlog.js";
import { Checkup, joinProblems } from "./checkup.js";
import type { Link } from "./link.js";
import type { Postponed } from "./postponed.js";
import { openRecords, ringStatus, worstOf } from "./ring-status.js";

export const QUEUE_FULL = "its queue is full, so its sources wait. Fix: mend the destination, or raise QueueMaxBytes";

/** Empty while they are closed. */
export type Queues = [backlog: Backlog, postponed: Postponed] | [];

interface Standing {
  /** As its actor has it. */
  own: Omit<ActorStatus, "ringFill" | "lagMs">;
  links: readonly Link[];
  queues: Queues;
  needsOperator: boolean;
  patienceMs: number;
  storeProblem: string | undefined;
}

const batchOf = (payload: Uint8Array) => new Batch(payload);
const sum = <T>(items: readonly T[], of: (item: T) => number) => items.reduce((total, item) => total + of(item), 0);

export function weightOf(queues: Queues): QueueStatus {
  const total = (of: "batches" | "records" | "bytes") => sum(queues, ({ status }) => status[of]);
  const full = queues[0]?.status.full ?? false;
  return { batches: total("batches"), records: total("records"), bytes: total("bytes"), full };
}

/** A sink's figures and health, which go on while its pipes come and go and its queue is closed and opened. */
export class SinkAccount {
  readonly #checkups = { flowing: new Checkup(), postponed: new Checkup() };
  /** Totals of pipes that are gone. `received` has the queue too, as it was found or as commands changed it. */
  readonly #earlier = { received: 0, offered: 0 };
  #closedOnRecords = false;

  noteGone(link: Link): void {
    this.#earlier.received += link.actor.counters.read().sent;
    this.#earlier.offered += link.offered.total;
  }

  noteOpened(queues: Queues): void {
    this.#earlier.received += weightOf(queues).records;
  }

  noteClosed(queues: Queues): void {
    const { records } = weightOf(queues);
    this.#earlier.received -= records;
    this.#closedOnRecords = records > 0;
  }

  status({ own, links, queues, needsOperator, patienceMs, storeProblem }: Standing): ActorStatus {
    const [backlog, postponed] = queues;
    const rings = worstOf(
      [...links, ...(backlog ? [backlog] : [])].map(({ ring }) => ringStatus(ring, SINK_SLOT, batchOf)),
    );
    const queue = weightOf(queues);
    const waiting = queue.records + sum(links, ({ ring }) => openRecords(ring, SINK_SLOT, batchOf));
    const received = this.#earlier.received + sum(links, (link) => link.actor.counters.read().sent);
    const notice = joinProblems(own.notice, queue.full ? QUEUE_FULL : undefined);
    const status = { ...own, ...rings, received, waiting, queue, notice };

    // A failure that may pass by itself is a problem only once the flow stands still for it.
    const mayPass = own.state === "running" && !needsOperator && !queue.full;
    const cause = mayPass ? own.problem : undefined;
    const putOff = postponed?.status.records ?? 0;
    const offered = this.#earlier.offered + sum(links, (link) => link.offered.total);
    // A reload closes the queue for a moment, which is no progress.
    const busy = waiting > putOff || (!backlog && this.#closedOnRecords);
    const flow = { offered, done: own.sent + own.setAside, busy, lagMs: rings.lagMs, patienceMs };
    const apart = { offered: 0, done: postponed?.finished ?? 0, busy: putOff > 0, patienceMs };
    const problem = joinProblems(
      cause ? undefined : own.problem,
      ...this.#checkups.flowing.problems(status, flow, cause),
      ...this.#checkups.postponed.problems(status, apart, cause),
      storeProblem,
      own.problem && queue.full ? QUEUE_FULL : undefined,
    );
    return { ...status, problem };
  }
}
