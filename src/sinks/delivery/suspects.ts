import type { Selection } from "./selection.js";

/** So many records refused one by one, with no success between, put the destination in doubt. */
const IN_A_ROW = 8;
/** Other records that are tried in each round of doubt. */
const SCOUTS = 4;
const RETRY = { firstMs: 50, mostMs: 3000 };
/** Refusals, after another request succeeded, that convict a record. More, if the destination has lately been wrong. */
const STRIKES = { usual: 2, erratic: 16, erraticForMs: 60_000 };
/** How long refusals must go on when no other record is left to try the destination with. */
const PATIENCE = { perRecordMs: 1000, usualMs: 20_000, longMs: 300_000 };
/** With no success for this long, more retries of the same records will not tell. */
const IMPASSE_MS = 60_000;
/** More records than this are never convicted on a success that came before they were refused. */
const FEW = 16;

interface Suspect {
  selection: Selection;
  /** When the first request that held it and was refused began. */
  accusedAt: number;
  /** The refusal itself pointed at a record. */
  named: boolean;
  /** When it was first refused alone. */
  aloneAt?: number;
  refusals: number;
  strikes: number;
  retryAt: number;
  inFlight: boolean;
}

/** "stuck": nothing shows that the destination works, and the records wait. */
export type Verdict = "guilty" | "undecided" | "stuck";

const delayAfter = (rounds: number) => Math.min(RETRY.mostMs, RETRY.firstMs * 2 ** rounds);

/**
 * Tells a bad record from a destination that calls every request invalid. A refused request is halved until a record is
 * alone. That record is guilty once another request has succeeded and it is refused again. Times are monotonic.
 */
export class Suspects {
  /** In the order of reading. */
  #list: Suspect[] = [];
  /** When the latest request that succeeded began, and when it ended. */
  #workedFrom = Number.NEGATIVE_INFINITY;
  #workedAt = Number.NEGATIVE_INFINITY;
  #inARow = 0;
  #convicted = 0;
  #erraticUntil = Number.NEGATIVE_INFINITY;
  #round = { number: 0, nextAt: 0, scouts: 0 };

  constructor(
    /** The destination has taken records, and none has been convicted on that alone since. */
    private hasWorked: boolean,
    /** No more records are coming. */
    private readonly isEnding: () => boolean,
  ) {}

  get empty(): boolean {
    return this.#list.length === 0;
  }

  /** The next request: suspects, or what `fresh` gives. `idle` says that none is open. */
  next(now: number, idle: boolean, fresh: () => Selection | undefined): Selection | undefined {
    if (this.empty) return fresh();
    if (!this.#inDoubt(now)) {
      const isDue = ({ aloneAt = now, retryAt }: Suspect) => retryAt <= now || aloneAt < this.#workedFrom;
      return this.#send(this.#list.find((suspect) => !suspect.inFlight && isDue(suspect))) ?? fresh();
    }
    if (!idle) return undefined;
    // Scouts follow straight on the oldest record, so that it is nearly always the first to arrive after an outage.
    const round = this.#round;
    const scout = round.scouts-- > 0 ? (fresh() ?? this.#send(this.#isolateUntried())) : undefined;
    if (scout) return scout;
    round.scouts = 0;
    if (now < round.nextAt) return undefined;
    this.#round = { number: round.number + 1, nextAt: now + delayAfter(round.number), scouts: SCOUTS };
    return this.#send(this.#list[0]);
  }

  /** When `next` has something to give, if nothing happens meanwhile. */
  dueAt(now: number): number {
    if (this.#inDoubt(now)) return this.#round.nextAt;
    return this.#list.reduce((first, each) => (each.inFlight ? first : Math.min(first, each.retryAt)), Infinity);
  }

  isAtImpasse(now: number): boolean {
    return !this.empty && now - Math.max(this.#workedAt, this.#list[0]!.accusedAt) >= IMPASSE_MS;
  }

  /** A request was called invalid. A guilty record is the caller's to set aside; all others are kept here. */
  refused(selection: Selection, named: boolean, startedAt: number, now: number): Verdict {
    const suspect = this.#find(selection) ?? this.#accuse(selection, startedAt);
    suspect.inFlight = false;
    suspect.named = named;
    if (selection.count > 1) {
      this.#split(suspect, [selection.count >> 1]);
      return this.#inDoubt(now) ? "stuck" : "undecided";
    }
    if (suspect.aloneAt === undefined) this.#inARow++;
    suspect.aloneAt ??= now;
    suspect.retryAt = now + delayAfter(++suspect.refusals);
    const witnessed = suspect.aloneAt < this.#workedFrom && this.#workedAt <= startedAt;
    if (witnessed) suspect.strikes++;
    const proven = suspect.strikes >= (now < this.#erraticUntil ? STRIKES.erratic : STRIKES.usual);
    if (proven || this.#timeHasTold(now)) {
      this.#convicted++;
      this.#remove(suspect);
      if (!proven && this.empty) this.hasWorked = false;
      return "guilty";
    }
    const unanswered = suspect.aloneAt >= this.#workedFrom && suspect.refusals > 1;
    return unanswered || this.#inDoubt(now) ? "stuck" : "undecided";
  }

  /** The destination took records. True if it had refused this very one: then the fault was its own, and all go free. */
  delivered(selection: Selection, startedAt: number, now: number): boolean {
    this.#workedFrom = Math.max(this.#workedFrom, startedAt);
    this.#workedAt = now;
    this.hasWorked = true;
    if (this.empty) return false;
    this.#endDoubt();
    const acquitted = this.#find(selection)?.aloneAt !== undefined;
    this.forget(selection);
    if (!acquitted) return false;
    this.#erraticUntil = now + STRIKES.erraticForMs;
    for (const suspect of this.#list) if (!suspect.inFlight) suspect.selection.putBack();
    this.#list = [];
    this.#convicted = 0;
    return true;
  }

  /** A request failed for another reason. True if its records are suspects, and so are kept here. */
  keep(selection: Selection): boolean {
    const suspect = this.#find(selection);
    if (suspect) suspect.inFlight = false;
    return suspect !== undefined;
  }

  /** The caller deals with these records from now on. */
  forget(selection: Selection): void {
    const suspect = this.#find(selection);
    if (suspect) this.#remove(suspect);
  }

  /** Each conviction makes a long run of bad records more likely, and earns it a longer search. */
  #inDoubt(now: number): boolean {
    return this.#inARow >= IN_A_ROW + this.#convicted && !this.#timeHasTold(now);
  }

  #endDoubt(): void {
    this.#inARow = 0;
    this.#round = { number: 0, nextAt: 0, scouts: 0 };
  }

  /** The last records of a flow have no witness to follow them. The weaker the evidence, the longer they are retried. */
  #timeHasTold(now: number): boolean {
    const count = this.#list.reduce((sum, { selection }) => sum + selection.count, 0);
    const sinceSuccess = this.#list.filter(({ accusedAt }) => accusedAt >= this.#workedFrom);
    const [first, last] = [sinceSuccess[0], sinceSuccess.at(-1)];
    if (!first || !last) return now - this.#workedAt >= Math.min(PATIENCE.usualMs, count * PATIENCE.perRecordMs);
    if (sinceSuccess.every(({ named }) => named)) return now - first.accusedAt >= PATIENCE.usualMs;
    const patienceMs = count === 1 || this.isEnding() ? PATIENCE.usualMs : PATIENCE.longMs;
    return this.hasWorked && count <= FEW && now - last.accusedAt >= patienceMs;
  }

  /** A record that has not gone alone yet, far from those that have: the newest, or the middle of the largest part. */
  #isolateUntried(): Suspect | undefined {
    const untried = this.#list.filter(({ aloneAt }) => aloneAt === undefined);
    if (untried.length === 0) return undefined;
    const newest = this.#round.scouts % 2 === 1;
    const part = untried.reduce((best, each) => (newest || each.selection.count > best.selection.count ? each : best));
    const at = newest ? part.selection.count - 1 : part.selection.count >> 1;
    return this.#split(part, [at, at + 1])[at === 0 ? 0 : 1];
  }

  #split(suspect: Suspect, cuts: number[]): Suspect[] {
    const { selection } = suspect;
    const parts = [0, ...cuts]
      .map((from, place) => ({ ...suspect, selection: selection.slice(from, cuts[place] ?? selection.count) }))
      .filter((part) => part.selection.count > 0);
    this.#list.splice(this.#list.indexOf(suspect), 1, ...parts);
    return parts;
  }

  #accuse(selection: Selection, accusedAt: number): Suspect {
    const suspect = { selection, accusedAt, named: false, refusals: 0, strikes: 0, retryAt: 0, inFlight: false };
    this.#list.push(suspect);
    return suspect;
  }

  #find(selection: Selection): Suspect | undefined {
    return this.#list.find((suspect) => suspect.selection === selection);
  }

  #remove(suspect: Suspect): void {
    this.#list.splice(this.#list.indexOf(suspect), 1);
    if (!this.empty) return;
    this.#convicted = 0;
    this.#endDoubt();
  }

  #send(suspect: Suspect | undefined): Selection | undefined {
    if (suspect) suspect.inFlight = true;
    return suspect?.selection;
  }
}
