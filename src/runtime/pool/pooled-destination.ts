import { messageOf } from "../../base/errors.js";
import type { ActorContext } from "../../contracts/declaration.js";
import {
  DeliveryError,
  type Destination,
  type Limits,
  type RecordList,
  type Refusal,
} from "../../contracts/destination.js";
import type { PoolOptions } from "../../contracts/pool-options.js";
import type { Batch } from "../../transport/batch/batch.js";
import { Pool } from "./pool.js";
import type { SendResult, SendSetup, SendTask } from "./send-task.js";

/** A request whose batches are larger than this together stays on the sink's own thread. */
const PARCEL_BYTES = 4 << 20;
/** The engine's window is the real limit. */
const TASKS_PER_THREAD = 256;

type Request = { own: unknown } | { task: SendTask; parcel: SharedArrayBuffer };

const aligned = (bytes: number) => (bytes + 7) & ~7;

/** Shares out the encoding, signing and sending of a sink's requests. Acknowledgement stays with the sink's thread. */
export class PooledDestination implements Destination<Request> {
  readonly limits: Limits;
  readonly explainHotLabel: Destination["explainHotLabel"];
  readonly #pool: Pool;
  readonly #spare: SharedArrayBuffer[] = [];
  #turn = 0;

  constructor(
    readonly own: Destination,
    workerData: Omit<SendSetup, "id" | "key">,
    context: ActorContext,
  ) {
    this.limits = own.limits;
    this.explainHotLabel = own.explainHotLabel;
    // A thread brings its own credentials and connections, so it is worth starting only for a whole free core.
    const setup = { handler: "send" as const, workerData, tasksPerThread: TASKS_PER_THREAD, freeCoresNeeded: 1 };
    this.#pool = new Pool(setup, workerData.sink.options as PoolOptions, context);
  }

  encode(records: RecordList): Request {
    this.#pool.consider();
    if (this.#pool.threads === 0) this.#spare.length = 0;
    // A lone record may be given longer than the deadline that other threads keep.
    const ownTurn = records.count === 1 || this.#turn++ % (this.#pool.threads + 1) === 0;
    return (ownTurn ? undefined : this.#pack(records)) ?? { own: this.own.encode(records) };
  }

  async send(request: Request, signal: AbortSignal): Promise<readonly Refusal[]> {
    if ("own" in request) return this.own.send(request.own, signal);
    const giveUp = () => this.#pool.fail("it missed a request's deadline");
    signal.addEventListener("abort", giveUp);
    const { refusals, failure } = await this.#pool
      .run<SendResult>(request.task)
      .catch((error) => {
        this.#pool.fail(messageOf(error));
        throw new DeliveryError("retry", `an extra thread failed: ${messageOf(error)}`);
      })
      .finally(() => signal.removeEventListener("abort", giveUp));
    this.#spare.push(request.parcel);
    if (failure) throw new DeliveryError(failure.kind, failure.message, failure.clue);
    return refusals;
  }

  close(): void | Promise<void> {
    return this.own.close?.();
  }

  /** Copies the batches, as their rings may be handed to the queue before the other thread gets to them. */
  #pack({ runs, count, bytes }: RecordList): Request | undefined {
    const batches = [...new Set<Batch>(runs.map((run) => run.batch))];
    if (batches.reduce((sum, batch) => sum + aligned(batch.byteLength), 0) > PARCEL_BYTES) return undefined;
    const parcel = this.#spare.pop() ?? new SharedArrayBuffer(PARCEL_BYTES);
    let at = 0;
    const copies = batches.map((batch) => {
      const copy = new Uint8Array(parcel, at, batch.byteLength);
      batch.writeTo(copy);
      at += aligned(copy.length);
      return copy;
    });
    const indexed = runs.map(({ batch, from, to }) => ({ batch: batches.indexOf(batch), from, to }));
    return { parcel, task: { batches: copies, runs: indexed, count, bytes } };
  }
}
