import { messageOf } from "../../base/errors.js";
import { type Clue, DeliveryError, type Destination, type Refusal } from "../../contracts/destination.js";

export type Outcome = { refusals: readonly Refusal[] } | { error: DeliveryError };

const SLOW_FIX = "Fix: check the destination and the line to it, or raise RequestTimeout";

/** Controllers of attempts that ended by themselves. Making a signal costs Node as much as signing a request. */
const unused: AbortController[] = [];

/** One request on its way. It ends by its deadline even if the destination ignores the abort. */
export class Attempt {
  readonly startedAt = performance.now();
  readonly outcome: Promise<Outcome>;
  #aborter: AbortController | undefined = unused.pop() ?? new AbortController();
  #settle: (outcome: Outcome) => void = () => {};

  constructor(destination: Pick<Destination, "send">, request: unknown, timeoutSeconds: number) {
    const giveUp = () => this.abort(`no reply within ${Number(timeoutSeconds.toFixed(2))} s. ${SLOW_FIX}`, "slow");
    const deadline = setTimeout(giveUp, timeoutSeconds * 1000);
    this.outcome = new Promise((resolve) => {
      this.#settle = (outcome) => {
        clearTimeout(deadline);
        if (this.#aborter) unused.push(this.#aborter);
        this.#aborter = undefined;
        resolve(outcome);
      };
    });
    destination.send(request, this.#aborter!.signal).then(
      (refusals) => this.#settle({ refusals }),
      (error) =>
        this.#settle({ error: error instanceof DeliveryError ? error : new DeliveryError("fix", messageOf(error)) }),
    );
  }

  abort(reason: string, clue?: Clue): void {
    const error = new DeliveryError("retry", reason, clue);
    const aborter = this.#aborter;
    this.#aborter = undefined;
    this.#settle({ error });
    aborter?.abort(error);
  }
}
