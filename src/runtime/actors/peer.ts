import type { MessagePort } from "node:worker_threads";
import { type Endpoint, expose, wrap } from "comlink";

type Method = (...args: never[]) => unknown;
type Methods<Remote> = { [Name in keyof Remote]: Remote[Name] extends Method ? Remote[Name] : never };

const DEFAULT_DEADLINE_MS = 30_000;

/** The other end of a control port. Comlink alone would leave a call pending for ever when that end dies. */
export class Peer<Remote> {
  // Held for the life of the port: comlink closes the port once its proxies have been collected.
  readonly #remote: Record<keyof Remote, (...args: unknown[]) => Promise<unknown>>;
  readonly #pending = new Set<(error: Error) => void>();
  #gone: Error | undefined;

  constructor(port: MessagePort, local: object) {
    const endpoint = port as unknown as Endpoint;
    expose(local, endpoint);
    this.#remote = wrap(endpoint) as never;
    // Comlink holds the port for as long as that proxy lives, and the port's listener may lead back to it through `local`.
    port.once("close", () => port.removeAllListeners("message"));
  }

  call<Name extends keyof Remote & string>(
    name: Name,
    args: Parameters<Methods<Remote>[Name]>,
    deadlineMs = DEFAULT_DEADLINE_MS,
  ): Promise<Awaited<ReturnType<Methods<Remote>[Name]>>> {
    if (this.#gone) return Promise.reject(this.#gone);
    return new Promise((resolve, reject) => {
      const settling =
        <T>(settle: (outcome: T) => void) =>
        (outcome: T) => {
          clearTimeout(timer);
          this.#pending.delete(fail);
          settle(outcome);
        };
      const fail = settling<Error>(reject);
      const timer = setTimeout(() => fail(new Error(`"${name}" got no answer within ${deadlineMs} ms`)), deadlineMs);
      this.#pending.add(fail);
      this.#remote[name](...args).then(settling(resolve as (value: unknown) => void), fail);
    });
  }

  /** A call whose outcome does not matter: if the other end is gone, its supervisor already knows. */
  tell<Name extends keyof Remote & string>(name: Name, ...args: Parameters<Methods<Remote>[Name]>): void {
    this.call(name, args).catch(() => {});
  }

  /** Rejects every call, open or to come. */
  markGone(reason: string): void {
    this.#gone = new Error(reason);
    for (const fail of this.#pending) fail(this.#gone);
  }
}
