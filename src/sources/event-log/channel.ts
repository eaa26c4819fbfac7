import { errorOf, Win32Error } from "../../platform/win32/errors.js";
import { ERROR_NO_MORE_ITEMS, ERROR_SUCCESS } from "../../platform/win32/layouts.js";
import * as evt from "./layouts.js";
import { bookmarkXml, type Mark } from "./marks.js";
import { startOf } from "./position.js";
import type { Renderer } from "./renderer.js";
import type { Resources } from "./resources.js";
import { NEXT_TIMEOUT_MS } from "./subscription.js";
import { wevtapi } from "./wevtapi.js";

/** What has become of the event that a mark names. `missed` counts the later events that are gone too. */
export type Fate = { is: "there" } | { is: "cleared" } | { is: "overwritten"; missed: number };

/** Looks at single events of a channel, whatever the source's query. That takes no search, however large the log. */
export class ChannelProbe {
  readonly #api = wevtapi();
  readonly #resources: Resources;
  readonly #renderer: Renderer;
  readonly #event: BigUint64Array;

  constructor(resources: Resources, renderer: Renderer) {
    this.#resources = resources;
    this.#renderer = renderer;
    this.#event = resources.handles.reserve("event");
  }

  /** The newest event; the start, when there is none. */
  newest(channel: string): Mark {
    return this.#first(channel, evt.EvtQueryReverseDirection);
  }

  fateOf(mark: Mark, newest: Mark): Fate {
    if (mark.recordId === 0) return { is: "there" };
    if (newest.recordId < mark.recordId) return { is: "cleared" };
    const oldest = this.#first(mark.channel, evt.EvtQueryForwardDirection);
    if (oldest.recordId > mark.recordId) return { is: "overwritten", missed: oldest.recordId - mark.recordId - 1 };
    if (mark.time === undefined) return { is: "there" };
    // Ids start again after a clear, and may have reached the mark's once more.
    const found = this.#first(mark.channel, evt.EvtQueryForwardDirection, mark);
    const replaced = found.recordId === mark.recordId && found.time !== undefined && found.time !== mark.time;
    return { is: replaced ? "cleared" : "there" };
  }

  /** The first event in that direction, or the one at `from`. */
  #first(channel: string, direction: number, from?: Mark): Mark {
    const { EvtQuery, EvtSeek, EvtNext, EvtCreateBookmark } = this.#api;
    const resources = this.#resources;
    const results = resources.connect("EvtQuery", () =>
      EvtQuery(null, channel, "*", evt.EvtQueryChannelPath | direction),
    );
    const xml = (from && bookmarkXml([from])) ?? null;
    let bookmark: bigint | undefined;
    try {
      bookmark = resources.open("EvtCreateBookmark", () => EvtCreateBookmark(xml));
      if (from && !EvtSeek(results, 0, bookmark, 0, evt.EvtSeekRelativeToBookmark | evt.EvtSeekStrict)) {
        return startOf(channel);
      }
      const code = errorOf(EvtNext(results, 1, this.#event, NEXT_TIMEOUT_MS, 0, new Uint32Array(1)));
      if (code === ERROR_NO_MORE_ITEMS) return startOf(channel);
      if (code !== ERROR_SUCCESS) throw new Win32Error("EvtNext", code);
      this.#renderer.mark(bookmark, this.#event[0]!);
      const [found] = this.#renderer.marksOf(bookmark, this.#timeOf(this.#event[0]!));
      return { ...(found ?? startOf(channel)), channel };
    } finally {
      resources.handles.empty(this.#event);
      if (bookmark) resources.handles.close(bookmark);
      resources.handles.close(results);
    }
  }

  /** Undefined for a damaged event, which must not keep the channel from being read. */
  #timeOf(handle: bigint): number | undefined {
    try {
      return this.#renderer.header(handle).event.time.epochMs;
    } catch (error) {
      if (error instanceof Win32Error) return undefined;
      throw error;
    }
  }
}
