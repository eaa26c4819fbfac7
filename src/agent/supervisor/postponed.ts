import { Batch } from "../../transport/batch/batch.js";
import { Backlog } from "./backlog.js";

/** Records that a sink has put off because their part of the destination fails. They wait apart, so that others pass. */
export class Postponed extends Backlog {
  #added = 0;

  /** Changes only as records leave. */
  get finished(): number {
    return this.#added - this.status.records;
  }

  async add(bytes: Uint8Array): Promise<void> {
    if (!this.queue.hasRoom(1, bytes.length)) throw new Error("its queue is full");
    await this.append([bytes]);
    this.#added += new Batch(bytes).countOpen();
  }
}
