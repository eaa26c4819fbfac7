/**
 * One source's real-time trace. Its worker blocks in `consume`, so the supervisor's thread has to end that wait, and the
 * two meet in the source's scratch memory:
 *
 *   byte  type  field        stored by
 *      0  u64   consumer     the worker; swapped for 0 by whoever closes it
 *      8  u32   interrupted  the supervisor: 1 from `interrupt` until `release`
 *     12  u32   active       the worker: 1 from before `start` until `close`
 *     16  u32   lost events  whoever last asked Windows; a total for this trace
 *     20  u32   lost buffers likewise
 *
 * `interrupt` sets its flag and then stops the trace; the worker starts the trace and then reads the flag. So either the
 * stop finds the trace, or the worker finds the flag.
 */

import { createHash } from "node:crypto";
import { waitUntil } from "../../base/bounded-waits.js";
import type { SourceHandle } from "../../contracts/source.js";
import { koffi } from "../../platform/koffi.js";
import { Win32Error } from "../../platform/win32/errors.js";
import { ERROR_CANCELLED, ERROR_MORE_DATA, ERROR_SUCCESS } from "../../platform/win32/layouts.js";
import { addressOf, outputBytes, wideBytes } from "../../platform/win32/memory.js";
import { etw, type TraceCallback } from "./bindings.js";
import * as api from "./layouts.js";
import { EVENT_TRACE_LOGFILEW as LOGFILE, EVENT_TRACE_PROPERTIES as PROPERTIES } from "./layouts.js";
import { type EtwOptions, keywordsOf, levelOf } from "./options.js";

const [INTERRUPTED, ACTIVE, LOST_EVENTS, LOST_BUFFERS] = [2, 3, 4, 5];

/** The largest event is just under 64 KiB, and must fit in one buffer. */
const BUFFER_KB = 128;
/** Taken at once. Windows adds buffers too slowly for the start of a burst. */
const FIRST_BUFFERS = 64;
const FLUSH_SECONDS = 1;
const PRECISE_CLOCK = 1;
const NAME_BYTES = 2 * 1025;
const INVALID_CONSUMER = 2n ** 64n - 1n;
const LEAVE_WITHIN_MS = 2000;

/** The same in every run, so that what a crash left behind is found again; and another for another agent. */
export function traceNameOf({ key, stateDir }: Pick<SourceHandle, "key" | "stateDir">): string {
  const digest = createHash("sha256").update(`${stateDir.toLowerCase()}\0${key}`).digest("hex");
  return `Tailrace-${key.replace(/[^\w.]/g, "-").slice(0, 100)}-${digest.slice(0, 12)}`;
}

export interface Losses {
  events: number;
  /** Whole buffers, of which nobody knows how many events they held. */
  buffers: number;
}

export class Trace {
  readonly name: string;
  readonly #consumer: BigUint64Array;
  readonly #cells: Uint32Array;
  readonly #properties = outputBytes(PROPERTIES.size + NAME_BYTES);
  #counted: Losses = { events: 0, buffers: 0 };

  constructor(source: Pick<SourceHandle, "key" | "stateDir" | "scratch">) {
    this.name = traceNameOf(source);
    this.#consumer = new BigUint64Array(source.scratch, 0, 1);
    this.#cells = new Uint32Array(source.scratch, 0, LOST_BUFFERS + 1);
  }

  get interrupted(): boolean {
    return Atomics.load(this.#cells, INTERRUPTED) === 1;
  }

  set interrupted(interrupted: boolean) {
    Atomics.store(this.#cells, INTERRUPTED, Number(interrupted));
  }

  /** Call `close` afterwards, even if this throws. `reclaimed`: an earlier trace of this name had to be stopped. */
  start(provider: Buffer, options: EtwOptions): { reclaimed: boolean } {
    const { StartTraceW, EnableTraceEx2 } = etw();
    const session = new BigUint64Array(1);
    const start = () => StartTraceW(session, this.name, this.#settings(options.TraceBufferMB));
    Atomics.store(this.#cells, ACTIVE, 1);
    let code = start();
    const reclaimed = code === api.ERROR_ALREADY_EXISTS;
    if (reclaimed) {
      this.#control(api.EVENT_TRACE_CONTROL_STOP);
      code = start();
    }
    this.#cells.fill(0, LOST_EVENTS);
    this.#counted = { events: 0, buffers: 0 };
    if (code !== ERROR_SUCCESS) throw new Win32Error("StartTrace", code);
    const [level, keywords] = [levelOf(options.TraceLevel), keywordsOf(options.MatchAnyKeyword)];
    code = EnableTraceEx2(session[0]!, provider, api.EVENT_CONTROL_CODE_ENABLE_PROVIDER, level, keywords, 0, 0, null);
    if (code !== ERROR_SUCCESS) throw new Win32Error("EnableTraceEx2", code);
    return { reclaimed };
  }

  /** Blocks until the trace is stopped. The callbacks run on this thread, and must not throw. */
  consume(onEvent: TraceCallback, onBufferEnd: TraceCallback): void {
    const { register, OpenTraceW, ProcessTrace } = etw();
    const callbacks = [register(onEvent), register(onBufferEnd)] as const;
    try {
      // The name lies behind the struct, and the struct is used again below, so both outlive the wait.
      const logFile = outputBytes(LOGFILE.size + NAME_BYTES);
      logFile.set(wideBytes(this.name), LOGFILE.size);
      logFile.writeBigUInt64LE(addressOf(logFile) + BigInt(LOGFILE.size), LOGFILE.LoggerName);
      const mode = api.PROCESS_TRACE_MODE_REAL_TIME | api.PROCESS_TRACE_MODE_EVENT_RECORD;
      logFile.writeUInt32LE(mode, LOGFILE.ProcessTraceMode);
      logFile.writeBigUInt64LE(callbacks[0], LOGFILE.EventRecordCallback);
      logFile.writeBigUInt64LE(callbacks[1], LOGFILE.BufferCallback);
      const consumer = BigInt(OpenTraceW(logFile));
      if (consumer === INVALID_CONSUMER) throw new Win32Error("OpenTrace");
      Atomics.store(this.#consumer, 0, consumer);
      const code = ProcessTrace(BigUint64Array.of(consumer), 1, null, null);
      logFile.fill(0);
      const ended = code === ERROR_SUCCESS || code === ERROR_CANCELLED || code === api.ERROR_WMI_INSTANCE_NOT_FOUND;
      if (!ended) throw new Win32Error("ProcessTrace", code);
    } finally {
      this.#closeConsumer();
      for (const callback of callbacks) koffi().unregister(callback);
    }
  }

  /** What Windows has lost since the last call. It still answers once the trace has been stopped from here. */
  newLosses(): Losses {
    this.#control(api.EVENT_TRACE_CONTROL_QUERY);
    const before = this.#counted;
    const events = Math.max(before.events, this.#cells[LOST_EVENTS]!);
    const buffers = Math.max(before.buffers, this.#cells[LOST_BUFFERS]!);
    this.#counted = { events, buffers };
    return { events: events - before.events, buffers: buffers - before.buffers };
  }

  close(): void {
    this.#control(api.EVENT_TRACE_CONTROL_STOP);
    this.#closeConsumer();
    Atomics.store(this.#cells, ACTIVE, 0);
  }

  /**
   * Stopping hands the consumer what was still buffered. The worker gets a moment to publish that and to leave its
   * callbacks: terminating it inside them is safe, but koffi never frees their two slots, of which it has 8,192.
   */
  async interrupt(): Promise<void> {
    this.interrupted = true;
    const idle = () => Atomics.load(this.#cells, ACTIVE) === 0;
    if (idle()) return;
    const code = this.#control(api.EVENT_TRACE_CONTROL_STOP);
    if (code !== ERROR_SUCCESS && code !== api.ERROR_WMI_INSTANCE_NOT_FOUND) this.#closeConsumer();
    await waitUntil(idle, LEAVE_WITHIN_MS);
  }

  /** `wasCutShort`: the worker was ended while Windows was still handing it events. */
  release(): { wasCutShort: boolean } {
    this.interrupted = false;
    const wasCutShort = Atomics.load(this.#consumer, 0) !== 0n;
    if (Atomics.load(this.#cells, ACTIVE) === 1) this.close();
    return { wasCutShort };
  }

  #closeConsumer(): void {
    const consumer = Atomics.exchange(this.#consumer, 0, 0n);
    if (consumer !== 0n) etw().CloseTrace(consumer);
  }

  /** By name, as Windows gives the handle of a stopped trace to the next one, whoever starts it. */
  #control(control: number): number {
    const properties = this.#blankProperties();
    const code = etw().ControlTraceW(0, this.name, properties, control);
    if (code !== ERROR_SUCCESS && code !== ERROR_MORE_DATA) return code;
    this.#cells[LOST_EVENTS] = properties.readUInt32LE(PROPERTIES.EventsLost);
    this.#cells[LOST_BUFFERS] = properties.readUInt32LE(PROPERTIES.RealTimeBuffersLost);
    return ERROR_SUCCESS;
  }

  #blankProperties(): Buffer {
    const properties = this.#properties.fill(0);
    properties.writeUInt32LE(properties.length, PROPERTIES["Wnode.BufferSize"]);
    properties.writeUInt32LE(api.WNODE_FLAG_TRACED_GUID, PROPERTIES["Wnode.Flags"]);
    properties.writeUInt32LE(PROPERTIES.size, PROPERTIES.LoggerNameOffset);
    return properties;
  }

  #settings(megabytes: number): Buffer {
    const properties = this.#blankProperties();
    const most = (megabytes * 1024) / BUFFER_KB;
    properties.writeUInt32LE(PRECISE_CLOCK, PROPERTIES["Wnode.ClientContext"]);
    properties.writeUInt32LE(BUFFER_KB, PROPERTIES.BufferSize);
    properties.writeUInt32LE(Math.min(FIRST_BUFFERS, most), PROPERTIES.MinimumBuffers);
    properties.writeUInt32LE(most, PROPERTIES.MaximumBuffers);
    properties.writeUInt32LE(api.EVENT_TRACE_REAL_TIME_MODE, PROPERTIES.LogFileMode);
    properties.writeUInt32LE(FLUSH_SECONDS, PROPERTIES.FlushTimer);
    return properties;
  }
}
