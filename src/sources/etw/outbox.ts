import type { SourceContext } from "../../contracts/source.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { type Packed, TARGET_BATCH_BYTES, TARGET_BATCH_RECORDS } from "../../transport/batch/layout.js";
import type { TraceDetail } from "./record.js";

/** Enough for a pipe to restart or a sink to turn to its queue. Meanwhile Windows' own buffers take the events. */
const PATIENCE_MS = 10_000;
const PATIENCE_AT_STOP_MS = 1000;
const GLANCE_MS = 2;

type Context = Pick<SourceContext, "tryPublish" | "counters" | "log" | "guard">;

/** Gathers records into batches, and publishes them with no turn of the event loop. */
export class Outbox {
  readonly #builder = new BatchBuilder();
  readonly #schemas = new Set<string>();
  readonly #sleeper = new Int32Array(new SharedArrayBuffer(4));
  #schemaBytes = 0;
  #dropping = false;

  constructor(
    readonly context: Context,
    readonly origin: string,
    readonly detail: TraceDetail,
    readonly trace: { interrupted: boolean },
  ) {}

  add(record: Uint8Array, schema: string): void {
    const builder = this.#builder;
    builder.add(record, { label: schema });
    if (!this.#schemas.has(schema)) {
      this.#schemas.add(schema);
      this.#schemaBytes += schema.length;
    }
    if (builder.count >= TARGET_BATCH_RECORDS || builder.dataBytes + this.#schemaBytes >= TARGET_BATCH_BYTES)
      this.flush();
  }

  flush(): void {
    const { count } = this.#builder;
    if (count === 0) return;
    this.#schemas.clear();
    this.#schemaBytes = 0;
    const batch = this.#builder.finish({ readAt: Date.now(), origin: this.origin, detail: this.detail });
    this.#dropping = !this.#publish(batch);
    if (!this.#dropping) return;
    this.context.counters.add("dropped", count);
    this.context.log.warn(`dropped ${count} events, because a sink is pushing back and a trace cannot wait`);
  }

  /** Waits out a pipe that is behind, but not, batch after batch, one that has come to a halt. */
  #publish(batch: Packed): boolean {
    const began = performance.now();
    while (!this.context.tryPublish(batch)) {
      const patienceMs = this.trace.interrupted ? PATIENCE_AT_STOP_MS : PATIENCE_MS;
      if (this.#dropping || performance.now() - began >= patienceMs) return false;
      this.context.guard.beat();
      Atomics.wait(this.#sleeper, 0, 0, GLANCE_MS);
    }
    return true;
  }
}
