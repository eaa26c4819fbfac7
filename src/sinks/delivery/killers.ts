import { setImmediate as nextTurn } from "node:timers/promises";
import type { Destination } from "../../contracts/destination.js";
import type { Guard, Spot, Strike } from "../../contracts/guard.js";
import type { OpenBatch } from "./open-batch.js";
import type { Selection } from "./selection.js";

/** With no other record left to try the sink with: how often and how long one must kill it, and how many may at once. */
const UNWITNESSED = { strikes: 3, forMs: 10_000, records: 16 };
const MOST_REQUESTS_SEARCHED = 64;
const INDEX_RANGE = 2 ** 20;

/** A batch may come back from the queue, so it is known by what it holds. */
const unitOf = ({ readAt, batch }: OpenBatch) => readAt + batch.positions[0]!;
const itemOf = ({ batch }: OpenBatch, index: number) => batch.byteLength * INDEX_RANGE + index;

/** A lone record's place, or else a negative count. */
export function spotOf({ runs, count }: Selection): Spot {
  const { open, from } = runs[0]!;
  return [unitOf(open), count === 1 ? itemOf(open, from) : -count];
}

interface Candidate {
  selection: Selection;
  position: number;
  strikes: readonly Strike[];
}

/**
 * Finds the record that keeps killing a sink, from the deaths of its earlier threads. After a death, the records of that
 * request go one by one. One that kills the sink alone waits until another has got through, and is guilty if it then
 * kills it again. So a sink that dies of every record has none blamed.
 */
export class Killers {
  /** The request last chosen, if its record is to be set aside instead of sent. */
  condemned: Selection | undefined;
  /** By unit, then item. */
  readonly #strikes = new Map<number, Map<number, Strike[]>>();
  readonly #lone: readonly Strike[];
  /** Records go alone until this many have been sent. */
  readonly #carefulUntil: number;

  constructor(strikes: readonly Strike[]) {
    this.#lone = strikes.filter(({ spot }) => spot[1] >= 0);
    this.#carefulUntil = Math.max(0, ...strikes.map(({ spot, sent }) => (spot[1] < 0 ? sent - spot[1] : 0)));
    for (const strike of this.#lone) {
      const [unit, item] = strike.spot;
      const items = this.#strikes.get(unit) ?? new Map<number, Strike[]>();
      this.#strikes.set(unit, items.set(item, [...(items.get(item) ?? []), strike]));
    }
  }

  /** The next request, from those that `take` gives, for a sink that has `sent` so many records. The rest is put back. */
  choose(take: () => Selection, sent: number): Selection {
    const first = take();
    const isCareful = sent < this.#carefulUntil;
    if (!isCareful && !first.runs.some(({ open }) => this.#strikes.has(unitOf(open)))) return first;
    const candidates = this.#candidatesIn(first);
    if (!isCareful && candidates.every(({ strikes }) => strikes.length === 0)) return first;

    const taken = [first];
    while (taken.length < MOST_REQUESTS_SEARCHED && !candidates.some((each) => isUntried(each, sent))) {
      taken.push(take());
      for (const candidate of this.#candidatesIn(taken.at(-1)!)) candidates.push(candidate);
    }
    const inARow = new Set(this.#lone.filter((strike) => strike.sent === sent).map(({ spot }) => spot.join())).size;
    const guilty = candidates.find(({ strikes }) => isGuilty(strikes, sent, inARow));
    const { selection, position } = guilty ?? nextToTry(candidates, sent, inARow);
    for (const other of taken) if (other !== selection) other.putBack();
    selection.slice(0, position).putBack();
    selection.slice(position + 1, selection.count).putBack();
    const lone = selection.slice(position, position + 1);
    this.condemned = guilty && lone;
    return lone;
  }

  #candidatesIn(selection: Selection): Candidate[] {
    const candidates: Candidate[] = [];
    selection.forEach((position, open, index) => {
      const strikes = this.#strikes.get(unitOf(open))?.get(itemOf(open, index)) ?? [];
      candidates.push({ selection, position, strikes });
    });
    return candidates;
  }
}

/** It has not killed the sink since a record last got through. */
const isUntried = ({ strikes }: Candidate, sent: number) => (strikes.at(-1)?.sent ?? -1) < sent;

function isGuilty(strikes: readonly Strike[], sent: number, inARow: number): boolean {
  const [first, last] = [strikes[0], strikes.at(-1)];
  if (!first || !last) return false;
  if (last.sent > first.sent) return true;
  const persists = strikes.length >= UNWITNESSED.strikes && last.at - first.at >= UNWITNESSED.forMs;
  return persists && sent > 0 && sent === last.sent && inARow <= UNWITNESSED.records;
}

function nextToTry(candidates: Candidate[], sent: number, inARow: number): Candidate {
  const untried = candidates.filter((each) => isUntried(each, sent));
  // Bad records come in runs, so after the second a witness is sought far from them.
  const fresh = inARow > 1 && inARow % 2 === 0 ? untried.at(-1) : untried[0];
  return fresh ?? candidates.reduce((best, each) => (each.strikes.length < best.strikes.length ? each : best));
}

/** Sends through a user's code, one call at a time, with the guard on the request for as long as the call is open. */
export class GuardedCalls {
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly destination: Destination,
    private readonly guard: Guard,
  ) {}

  at(spot: Spot): Pick<Destination, "send"> {
    return {
      send: (request, signal) => {
        const call = this.#turn.then(async () => {
          // A rejection that the last call left unhandled ends the thread now, and is not blamed on this request.
          await nextTurn();
          signal.throwIfAborted();
          this.guard.enter(...spot);
          return this.destination.send(request, signal).finally(() => this.guard.leave());
        });
        this.#turn = call.catch(() => {});
        return call;
      },
    };
  }
}
