/**
 * Bounds the wait for PDH. Its calls cannot be cancelled, and a worker cannot end while it has one open. After the
 * handle table, the source's scratch memory holds:
 *
 *   type  field
 *   f64   since  epoch milliseconds at which the running job began; 0 between jobs
 */

import { settlesWithin, waitUntil } from "../../base/bounded-waits.js";
import { InputError } from "../../base/errors.js";
import { checked } from "../../platform/win32/errors.js";
import { HANDLE_TABLE_BYTES, HandleTable } from "../../platform/win32/handles.js";
import { kernel32 } from "../../platform/win32/kernel32.js";
import { pdh } from "./bindings.js";
import { WAIT_TIMEOUT } from "./layouts.js";

const PATIENCE_MS = 60_000;

const overdue = () =>
  new InputError(
    "Windows is not answering for its performance counters, so samples are skipped until it does",
    'look for Perflib errors in the Application log, and turn the faulty library off with "lodctr /d:NAME"',
  );

export class Turns {
  readonly handles: HandleTable<"query" | "mutex">;
  readonly #since: Float64Array;
  #mutex: bigint | undefined;
  #running = false;

  constructor(
    scratch: ArrayBufferLike = new ArrayBuffer(HANDLE_TABLE_BYTES + 8),
    readonly patienceMs = PATIENCE_MS,
  ) {
    this.handles = new HandleTable({ query: pdh().PdhCloseQuery, mutex: kernel32().CloseHandle }, scratch);
    this.#since = new Float64Array(scratch, HANDLE_TABLE_BYTES, 1);
  }

  /** Runs a job of PDH calls. Past the deadline it throws, and goes on doing so until that job has ended. */
  async take<T>(job: () => Promise<T>): Promise<T> {
    if (this.#running) throw overdue();
    // All counter sources share one turn. A stuck call keeps one of libuv's few threads, which files need too.
    // Windows frees the mutex of a worker that ends.
    const { CreateMutexW, ReleaseMutex } = pdh();
    const name = `Tailrace-counters-${process.pid}`;
    this.#mutex ??= checked(
      "CreateMutex",
      this.handles.open("mutex", () => CreateMutexW(null, 0, name)),
    );
    const mutex = this.#mutex;
    if (!(await waitUntil(() => kernel32().WaitForSingleObject(mutex, 0) !== WAIT_TIMEOUT, this.patienceMs)))
      throw overdue();
    this.#running = true;
    this.#since[0] = Date.now();
    const work = job().finally(() => {
      this.#since[0] = 0;
      this.#running = false;
      ReleaseMutex(mutex);
    });
    if (await settlesWithin(work, this.patienceMs)) return work;
    throw overdue();
  }

  /** Gives a slow job the rest of its time. Terminated now, its worker would be abandoned with its query open. */
  async interrupt(): Promise<void> {
    const leftMs = Math.min(this.patienceMs, this.#since[0]! + this.patienceMs - Date.now());
    await waitUntil(() => this.#since[0] === 0, leftMs);
  }

  release(): void {
    this.#since[0] = 0;
    this.handles.closeAll();
  }
}
