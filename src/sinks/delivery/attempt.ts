import { messageOf } from "../../base/errors.js";
import { DeliveryError, type Destination, type Refusal } from "../../contracts/destination.js";

export type Outcome = { refusals: readonly Refusal[] } | { error: DeliveryError };

/** Controllers of attempts that ended by themselves. Making a signal costs Node as much as signing a request. */
const unused: AbortController[] = [];

/** One request on its way. It ends by its deadline even if the destination ignores the abort. */
export class Attempt {
  readonly startedAt = performance.now();
  readonly outcome: Promise<Outcome>;
  #aborter: AbortController | undefined = unused.pop() ?? new AbortController();
  #settle: (outcome: Outcome) => void = () => {};

  constructor(destination: Pick<Destination, "send">, request: unknown, timeoutSeconds: number) {
    const deadline = setTimeout(() => this.abort(`no reply within ${timeoutSeconds} s`), timeoutSeconds * 1000);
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

  abort(reason: string): void {
    const error = new DeliveryError("retry", reason);
    const aborter = this.#aborter;
    this.#aborter = undefined;
    this.#settle({ error });
    aborter?.abort(error);
  }
}
