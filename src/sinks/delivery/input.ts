import type { RingReader } from "../../transport/ring/reader.js";
import type { Frame } from "../../transport/ring/ring.js";
import type { OpenBatch } from "./open-batch.js";

/** A ring that a sink reads, and the batches that it holds there. */
export class Input {
  readonly held: { frame: Frame; open: OpenBatch }[] = [];
  readonly detached = new AbortController();

  constructor(
    readonly reader: RingReader,
    /** It is fed from the sink's second queue. */
    readonly isPostponed = false,
  ) {}

  /** Releasing is the acknowledgement, so it passes only a gapless run of finished batches. */
  releaseFinished(): void {
    let finished = 0;
    while (this.held[finished]?.open.open === 0) finished++;
    if (finished > 0) this.reader.release(this.held.splice(0, finished).at(-1)!.frame);
  }
}
