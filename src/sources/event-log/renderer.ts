import { wideStringAt } from "../../platform/win32/decode.js";
import type { Pointer } from "../../platform/win32/dll.js";
import { checked, errorOf, Win32Error } from "../../platform/win32/errors.js";
import { ERROR_INVALID_DATA, ERROR_SUCCESS } from "../../platform/win32/layouts.js";
import { OutputBuffer } from "../../platform/win32/memory.js";
import type { Datum, RawEvent } from "./event.js";
import * as evt from "./layouts.js";
import { type Mark, parseBookmark } from "./marks.js";
import type { Resources } from "./resources.js";
import { variantAt } from "./variant.js";
import { wevtapi } from "./wevtapi.js";

/** An event's `<System>` part. */
export interface Header {
  event: RawEvent;
  /** The keyword bits, in decimal. */
  keywords: string | null;
}

/** Renders what an event holds itself, which needs no provider and is quick. Each method throws a Win32Error. */
export class Renderer {
  readonly #api = wevtapi();
  readonly #output = new OutputBuffer(16 << 10);
  readonly #valueCount = new Uint32Array(1);
  readonly #systemContext: bigint;
  readonly #dataContext: bigint;

  constructor(resources: Resources) {
    const context = (flags: number) =>
      resources.open("EvtCreateRenderContext", () => this.#api.EvtCreateRenderContext(0, null, flags));
    this.#systemContext = context(evt.EvtRenderContextSystem);
    this.#dataContext = context(evt.EvtRenderContextUser);
  }

  header(handle: bigint, withDetails = false): Header {
    return this.#values(this.#systemContext, handle, (count) => {
      const value = (index: number) => (index < count ? variantAt(this.#output, index) : null);
      const text = (index: number) => value(index)?.[1].toString() ?? null;
      const number = (index: number) => {
        const digits = text(index);
        return digits === null ? null : Number(digits);
      };
      const created = value(evt.EvtSystemTimeCreated);
      const { epochMs, ticks } = created?.[0] === "fileTime" ? created[1] : { epochMs: Date.now(), ticks: 0 };
      const keywords = text(evt.EvtSystemKeywords);
      const event: RawEvent = {
        provider: text(evt.EvtSystemProviderName),
        eventId: number(evt.EvtSystemEventID) ?? 0,
        level: number(evt.EvtSystemLevel),
        task: number(evt.EvtSystemTask),
        opcode: number(evt.EvtSystemOpcode),
        time: { epochMs, ticks, kind: "utc" },
        recordId: text(evt.EvtSystemEventRecordId),
        channel: text(evt.EvtSystemChannel),
        computer: text(evt.EvtSystemComputer),
        user: text(evt.EvtSystemUserID),
      };
      if (withDetails) {
        event.details = {
          ProviderId: text(evt.EvtSystemProviderGuid),
          Qualifiers: text(evt.EvtSystemQualifiers),
          Version: text(evt.EvtSystemVersion),
          Keywords: keywords,
          ActivityId: text(evt.EvtSystemActivityID),
          RelatedActivityId: text(evt.EvtSystemRelatedActivityID),
          ProcessId: text(evt.EvtSystemProcessID),
          ThreadId: text(evt.EvtSystemThreadID),
        };
      }
      return { event, keywords };
    });
  }

  data(handle: bigint): Datum[] {
    return this.#values(this.#dataContext, handle, (count) => {
      const data: Datum[] = [];
      for (let index = 0; index < count; index++) data.push(variantAt(this.#output, index));
      return data;
    });
  }

  xml(handle: bigint): string {
    this.#render(null, handle, evt.EvtRenderEventXml);
    // An event's own text can hold NULs, so only those at the end are cut.
    const { bytes } = this.#output;
    let end = bytes.length & ~1;
    while (end > 0 && bytes.readUInt16LE(end - 2) === 0) end -= 2;
    return bytes.toString("utf16le", 0, end);
  }

  /** Moves a bookmark to an event. */
  mark(bookmark: bigint, handle: bigint): void {
    checked("EvtUpdateBookmark", this.#api.EvtUpdateBookmark(bookmark, handle));
  }

  /** Only a bookmark tells where an event lies: a forwarded one carries the channel and id that it had at its origin. */
  marksOf(bookmark: bigint, time: number | undefined): Mark[] {
    this.#render(null, bookmark, evt.EvtRenderBookmark);
    return parseBookmark(wideStringAt(this.#output.bytes, 0), time);
  }

  /** Of the event to which a bookmark was last moved. */
  placeOf(bookmark: bigint): Mark {
    const marks = this.marksOf(bookmark, 0);
    return marks.find(({ time }) => time !== undefined) ?? marks[0]!;
  }

  #values<T>(context: bigint, handle: bigint, decode: (count: number) => T): T {
    this.#render(context, handle, evt.EvtRenderEventValues);
    try {
      return decode(this.#valueCount[0]!);
    } catch (error) {
      throw error instanceof RangeError ? new Win32Error("EvtRender", ERROR_INVALID_DATA) : error;
    }
  }

  #render(context: Pointer, handle: bigint, flags: number): void {
    const code = this.#output.fill((buffer, size) =>
      errorOf(this.#api.EvtRender(context, handle, flags, size[0]!, buffer, size, this.#valueCount)),
    );
    if (code !== ERROR_SUCCESS) throw new Win32Error("EvtRender", code);
  }
}
