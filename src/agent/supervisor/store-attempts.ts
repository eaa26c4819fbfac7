import { messageOf } from "../../base/errors.js";

const RETRY_MS = 1000;

/** A store that refuses, with a full disk say, holds the flow up and is tried again; it never ends the agent. */
export class StoreAttempts {
  problem: string | undefined;
  #retryAt = 0;

  constructor(readonly report: (problem: string) => void) {}

  get due(): boolean {
    return performance.now() >= this.#retryAt;
  }

  /** `provesItWorks`: the work writes, so that its success ends the problem. */
  async run(work: () => unknown, provesItWorks = true): Promise<void> {
    try {
      await work();
      if (provesItWorks) this.forget();
    } catch (error) {
      const cause = messageOf(error);
      const fix = cause.includes("Fix: ") ? "" : ". Fix: check the state directory's disk and rights";
      this.problem = `its queue cannot be used, so records wait at their source: ${cause}${fix}`;
      this.#retryAt = performance.now() + RETRY_MS;
      this.report(this.problem);
    }
  }

  forget(): void {
    this.problem = undefined;
    this.#retryAt = 0;
  }
}
