import { checked, errorOf, Win32Error } from "../../platform/win32/errors.js";
import { kernel32 } from "../../platform/win32/kernel32.js";
import {
  ERROR_NO_MORE_ITEMS,
  ERROR_NOT_FOUND,
  ERROR_SUCCESS,
  ERROR_TIMEOUT,
  WAIT_OBJECT_0,
} from "../../platform/win32/layouts.js";
import { CatchUp } from "./catch-up.js";
import * as evt from "./layouts.js";
import { bookmarkXml, channelsOf, type Mark } from "./marks.js";
import type { EventLogOptions } from "./options.js";
import { queryList, writtenQuery } from "./query.js";
import type { Resources } from "./resources.js";
import { wevtapi } from "./wevtapi.js";

/** Well under the watchdog's patience. */
export const NEXT_TIMEOUT_MS = 1000;
export const MAX_PULL = 100;

/**
 * Why there is no event to take. "end": Windows has looked at every event. "searching": it has not yet. "idle": it
 * has nothing new to look at.
 */
export type Lull = "end" | "searching" | "idle";

const LULLS: Record<number, Lull> = {
  [ERROR_NO_MORE_ITEMS]: "end",
  [ERROR_TIMEOUT]: "searching",
  [evt.ERROR_INVALID_OPERATION]: "idle",
};

const NO_SUCH_PLACE = [ERROR_NOT_FOUND, evt.ERROR_EVT_QUERY_RESULT_STALE, evt.ERROR_EVT_QUERY_RESULT_INVALID_POSITION];

/** False when it fails with one of `codes`. */
function succeeds(call: () => void, codes: readonly number[]): boolean {
  try {
    call();
    return true;
  } catch (error) {
    if (error instanceof Win32Error && codes.includes(error.errorCode)) return false;
    throw error;
  }
}

/** A pull subscription. Windows never calls back, so a worker can be terminated at any moment. */
export class Subscription {
  readonly #api = wevtapi();
  readonly #resources: Resources;
  readonly #pulled: BigUint64Array;
  readonly #got = new Uint32Array(1);
  #taken = 0;
  #signal = 0n;
  #handle = 0n;
  /** Follows the events that have been taken, once `Renderer.mark` is called for them. */
  bookmark = 0n;
  catchUp = new CatchUp();

  /** `pullSize` is how many events to ask for at once. */
  constructor(resources: Resources, pullSize = MAX_PULL) {
    this.#resources = resources;
    this.#pulled = resources.handles.reserve("event", pullSize);
  }

  /**
   * Subscribes, or subscribes again, to the events after `marks`, which have just been checked against the log.
   *
   * Always strictly. Windows then tells when events are lost under the subscription, and it does not guess at a bookmark
   * that it cannot find: the guess is "after the closest event", which skips that one. It may not find a mark on an event
   * that the query leaves out, so the query is then widened to take in those events. If that fails too, as a forwarded
   * event has another id than its place, all that is left is to start at the oldest.
   */
  open(options: EventLogOptions, marks: readonly Mark[]): void {
    const { EvtCreateBookmark, EvtSubscribe } = this.#api;
    const { CreateEventW } = kernel32();
    const resources = this.#resources;
    this.#dropPulled();
    for (const handle of [this.#handle, this.bookmark, this.#signal]) if (handle) resources.handles.close(handle);
    // Signalled from the start, or the backlog would wait for the next new event.
    const signal = resources.handles.open("signal", () => CreateEventW(null, 1, 1, null));
    this.#signal = checked("CreateEvent", signal);
    const xml = bookmarkXml(marks) ?? null;
    this.bookmark = resources.open("EvtCreateBookmark", () => EvtCreateBookmark(xml));
    this.catchUp = new CatchUp();

    const subscribe = (query: string, after: bigint | null) => {
      const origin = after ? evt.EvtSubscribeStartAfterBookmark : evt.EvtSubscribeStartAtOldestRecord;
      this.#handle = resources.connect("EvtSubscribe", () =>
        EvtSubscribe(null, this.#signal, options.LogName, query, after, null, null, origin | evt.EvtSubscribeStrict),
      );
    };
    const channels = marks.map(({ channel }) => channel);
    const marked = marks.filter(({ recordId }) => recordId > 0);
    const query = channels.length < channelsOf(options).length ? queryList(options, channels) : writtenQuery(options);
    if (xml) {
      if (succeeds(() => subscribe(query, this.bookmark), NO_SUCH_PLACE)) return;
      const widened = queryList(options, channels, marked);
      if (succeeds(() => subscribe(widened, this.bookmark), [...NO_SUCH_PLACE, evt.ERROR_EVT_INVALID_QUERY])) return;
      this.catchUp = new CatchUp(marked);
    }
    subscribe(query, null);
  }

  /** Whether Windows has announced events since the last pull. */
  get signalled(): boolean {
    return kernel32().WaitForSingleObject(this.#signal, 0) === WAIT_OBJECT_0;
  }

  /** The next event, whose handle is good until the next call. */
  take(): bigint | Lull {
    if (this.#taken === this.#got[0]) {
      const lull = this.#pull();
      if (lull) return lull;
    }
    return this.#pulled[this.#taken++]!;
  }

  #pull(): Lull | undefined {
    const pulled = this.#pulled;
    this.#dropPulled();
    // Before the pull: after it, the signal of an event that came in between would be lost.
    kernel32().ResetEvent(this.#signal);
    const code = errorOf(this.#api.EvtNext(this.#handle, pulled.length, pulled, NEXT_TIMEOUT_MS, 0, this.#got));
    const lull = LULLS[code];
    if (code !== ERROR_SUCCESS && !lull) throw new Win32Error("EvtNext", code);
    // The slots are counted, since some of these codes come with events.
    const empty = pulled.indexOf(0n);
    this.#got[0] = empty < 0 ? pulled.length : empty;
    return empty === 0 ? (lull ?? "idle") : undefined;
  }

  #dropPulled(): void {
    this.#resources.handles.empty(this.#pulled);
    this.#taken = 0;
    this.#got[0] = 0;
  }
}
