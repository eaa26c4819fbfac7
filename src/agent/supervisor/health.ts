// Whether an actor's work is flowing, judged from its counters alone, so that a cause nobody foresaw shows too.

const STALLED_AFTER_MS = 20_000;
/** An actor that has said why it is failing needs less benefit of the doubt. */
const FAILING_AFTER_MS = 3000;
/** A backlog is growing when its lowest point has risen from each of three such spans to the next. */
const TREND_SPAN_MS = 10_000;
const LOSS_SHOWS_MS = 300_000;
const TIMEOUT_SHOWS_MS = 60_000;
/** So many records in a row are no longer the odd bad one. Fewer will do while none has ever passed. */
const SET_ASIDE_IN_A_ROW = { atFirst: 3, later: 10 };

export interface Reading {
  /** Monotonic milliseconds. */
  at: number;
  /** Totals of the work that has come into being, upstream included, and that has been finished, in one unit. */
  offered: number;
  done: number;
  /** It has work that it could do: none that only waits for room further on. */
  busy: boolean;
  /** How long its oldest work has waited; without it, the time since it had none. */
  lagMs?: number | undefined;
  /** How long its config lets work wait. */
  patienceMs: number;
  failing: boolean;
  passed: number;
  setAside: number;
  losses: number;
  patternTimeouts: number;
}

export type Ailment = "stalled" | "behind" | "setting aside" | "pattern" | "loss";

export interface Vitals {
  /** The gravest first. Healthy when there is none. */
  ailments: Ailment[];
  last: Reading;
  /** When it last got on or had nothing to do, and so on. */
  movedAt: number;
  idleAt: number;
  wellAt: number;
  lostAt: number;
  timedOutAt: number;
  setAsideAt: number;
  setAsideInARow: number;
  /** A sample a second, since it was last idle. */
  backlogs: { at: number; size: number }[];
}

const NEVER = Number.NEGATIVE_INFINITY;

function isGrowing(backlogs: Vitals["backlogs"], now: number): boolean {
  const [latest, middle, first] = [0, 1, 2].map((span) =>
    Math.min(...backlogs.filter(({ at }) => Math.floor((now - at) / TREND_SPAN_MS) === span).map(({ size }) => size)),
  ) as [number, number, number];
  return latest > middle && middle > first;
}

export function assess(before: Vitals | undefined, now: Reading): Vitals {
  const { at, busy, patienceMs } = now;
  const last = before?.last ?? { ...now, passed: 0, setAside: 0, losses: 0, patternTimeouts: 0 };
  const when = (happened: boolean, earlier: number | undefined, first = NEVER) => (happened ? at : (earlier ?? first));
  const movedAt = when(!busy || now.done !== last.done, before?.movedAt, at);
  const idleAt = when(!busy, before?.idleAt, at);
  const wellAt = when(!now.failing, before?.wellAt, at);
  const lostAt = when(now.losses > last.losses, before?.lostAt);
  const timedOutAt = when(now.patternTimeouts > last.patternTimeouts, before?.timedOutAt);
  const setAsideAt = when(now.setAside > last.setAside, before?.setAsideAt);
  const setAsideInARow = now.passed > last.passed ? 0 : (before?.setAsideInARow ?? 0) + now.setAside - last.setAside;
  const backlogs = (busy ? (before?.backlogs ?? []) : []).filter((sample) => at - sample.at < 3 * TREND_SPAN_MS);
  if (at - (backlogs.at(-1)?.at ?? NEVER) >= 900) backlogs.push({ at, size: now.offered - now.done });

  const signs: Record<Ailment, boolean> = {
    stalled: at - movedAt >= STALLED_AFTER_MS + patienceMs || at - Math.max(movedAt, wellAt) >= FAILING_AFTER_MS,
    behind: (now.lagMs ?? at - idleAt) >= TREND_SPAN_MS + patienceMs && isGrowing(backlogs, at),
    "setting aside":
      at - setAsideAt < LOSS_SHOWS_MS && setAsideInARow >= SET_ASIDE_IN_A_ROW[now.passed > 0 ? "later" : "atFirst"],
    pattern: at - timedOutAt < TIMEOUT_SHOWS_MS,
    loss: at - lostAt < LOSS_SHOWS_MS,
  };
  const ailments = (Object.keys(signs) as Ailment[]).filter((ailment) => signs[ailment]);
  return { ailments, last: now, movedAt, idleAt, wellAt, lostAt, timedOutAt, setAsideAt, setAsideInARow, backlogs };
}

/** For a loss that is no actor's. */
export const lossShows = (ageMs: number) => ageMs < LOSS_SHOWS_MS;
