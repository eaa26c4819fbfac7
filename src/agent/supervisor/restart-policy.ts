import type { Spot } from "../../contracts/guard.js";

const FIRST_DELAY_MS = 25;
const MOST_DELAY_MS = 5000;
/** An actor with nothing to do cannot show progress, so staying up this long counts too. */
const STEADY_AFTER_MS = 2000;
/** A life this long without progress had nothing to do. */
const QUIET_AFTER_MS = 60_000;
const MAX_POISON = 1000;

export interface History {
  /** Deaths in a row with no progress between them. */
  deaths: number;
  /** The same for longer lives too, counting only its own faults; and how long the last such life was. */
  inVain: { deaths: number; ranMs: number };
  /** Where the last death struck. */
  suspect: Spot | undefined;
  /** Records that killed the actor twice running. */
  poison: readonly Spot[];
}

export interface Death {
  /** Since it finished starting; 0 if it never did. */
  ranMs: number;
  progressed: boolean;
  /** It was killed from outside. */
  innocent?: boolean;
  /** The record that it was examining, unless it was killed from outside for no fault of that record. */
  spot: Spot | undefined;
}

export const NO_HISTORY: History = { deaths: 0, inVain: { deaths: 0, ranMs: 0 }, suspect: undefined, poison: [] };

export function afterDeath(
  history: History,
  { ranMs, progressed, innocent, spot }: Death,
): { history: History; delayMs: number } {
  const struckTwice = spot !== undefined && spot[0] === history.suspect?.[0] && spot[1] === history.suspect[1];
  const deaths = progressed || struckTwice || ranMs >= STEADY_AFTER_MS ? 0 : history.deaths;
  return {
    history: {
      deaths: deaths + 1,
      inVain:
        progressed || ranMs >= QUIET_AFTER_MS
          ? NO_HISTORY.inVain
          : innocent
            ? history.inVain
            : { deaths: history.inVain.deaths + 1, ranMs },
      suspect: struckTwice ? undefined : (spot ?? history.suspect),
      poison: struckTwice ? [...history.poison, spot].slice(-MAX_POISON) : history.poison,
    },
    delayMs: deaths === 0 ? 0 : Math.min(MOST_DELAY_MS, FIRST_DELAY_MS * 2 ** (deaths - 1)),
  };
}

/** Whether a thread that has been up this long without progress is likely to end as those before it did. */
export const isInVain = ({ inVain }: History, upMs: number) =>
  inVain.deaths > 1 && upMs < 2 * inVain.ranMs + STEADY_AFTER_MS;
