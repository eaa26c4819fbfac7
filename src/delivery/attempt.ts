import { messageOf } from "../errors.js";
import { DeliveryError, type Destination, type Refusal } from "./destination.js";

export type Outcome = { refusals: readonly Refusal[] } | { error: DeliveryError };

/** One request on its way. It ends by its deadline even if the destination ignores the abort. */
export class Attempt {
  readonly startedAt = performance.now();
  readonly outcome: Promise<Outcome>;
  readonly #aborter = new AbortController();
  #settle: (outcome: Outcome) => void = () => {};

  constructor(destination: Pick<Destination, "send">, request: unknown, timeoutSeconds: number) {
    const deadline = setTimeout(() => this.abort(`no reply within ${timeoutSeconds} s`), timeoutSeconds * 1000);
    this.outcome = new Promise((resolve) => {
      this.#settle = (outcome) => {
        clearTimeout(deadline);
        resolve(outcome);
      };
    });
    destination.send(request, this.#aborter.signal).then(
      (refusals) => this.#settle({ refusals }),
      (error) =>
        this.#settle({ error: error instanceof DeliveryError ? error : new DeliveryError("fix", messageOf(error)) }),
    );
  }

  abort(reason: string): void {
    const error = new DeliveryError("retry", reason);
    this.#settle({ error });
    this.#aborter.abort(error);
  }
}
