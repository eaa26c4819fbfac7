import type { Reply } from "./http/reply-parser.js";

/** Services allow five minutes. A smaller difference is never why a request was refused. */
const NOTABLE_SKEW_MS = 60_000;

/** A service's clock, as far as its replies have shown this machine's to be wrong. */
export class ServiceClock {
  /** Added to this machine's clock to get the service's. */
  skewMs = 0;

  constructor(private readonly warn: (message: string) => void) {}

  now(): number {
    return Date.now() + this.skewMs;
  }

  /** The true time of a moment that this machine's clock gave. It may have been ahead then, and have been set since. */
  correct(pastMs: number): number {
    return Math.min(pastMs, Date.now()) + this.skewMs;
  }

  /** Call with a reply that a wrong clock would explain. */
  follow(reply: Reply): void {
    const skewMs = Date.parse(reply.header("date") ?? "") - Date.now();
    if (!(Math.abs(skewMs - this.skewMs) > NOTABLE_SKEW_MS)) return;
    this.skewMs = Math.abs(skewMs) > NOTABLE_SKEW_MS ? skewMs : 0;
    this.warn(`signing with the service's clock, which differs from this machine's by ${Math.round(skewMs / 1000)} s`);
  }
}
