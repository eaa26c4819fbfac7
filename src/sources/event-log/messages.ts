/**
 * Texts that come from an event's provider. Looking one up can load a DLL or ask a domain controller, for any length
 * of time and with no way to cancel. So lookups run on another thread, where they can be given up on. Only in a flood,
 * when that hop would set the pace, are most messages looked up directly; should one of those hang, the restarted
 * source meets the event again among its first, on the other thread.
 */
import type { SourceContext } from "../../contracts/source.js";
import type { Pointer } from "../../platform/win32/dll.js";
import { callAsync, errorOf } from "../../platform/win32/errors.js";
import { ERROR_SUCCESS } from "../../platform/win32/layouts.js";
import { OutputBuffer } from "../../platform/win32/memory.js";
import { isConnectionLost } from "./failures.js";
import * as evt from "./layouts.js";
import type { Resources } from "./resources.js";
import { wevtapi } from "./wevtapi.js";

/** A source's first messages all go to the other thread. No batch may hold more events. */
export const FIRST_LOOKUPS = 512;
/** More time than this spent on the other thread makes a flood. */
const CAREFUL_MS_A_SECOND = 100;
const MAX_PUBLISHERS = 512;
const MAX_NAMES = 1024;
/** A provider may be installed after its first events. */
const REOPEN_AFTER_MS = 300_000;
/** With these the message is there, but some of its inserts are not. */
const PARTIAL = [
  evt.ERROR_EVT_UNRESOLVED_VALUE_INSERT,
  evt.ERROR_EVT_UNRESOLVED_PARAMETER_INSERT,
  evt.ERROR_EVT_MAX_INSERTS_REACHED,
];
const WATCH_MS = 500;
const TOO_LATE = Symbol("too late");

export interface Publisher {
  name: string;
  /** Null when the provider is not installed. Windows then still knows standard names, and forwarded messages. */
  handle: Pointer;
  openedAt: number;
  /** Levels, tasks, opcodes and keywords, by kind and value. */
  names: Map<string, readonly string[]>;
  /** A lookup was given up on and has not returned. No other is made meanwhile. */
  stuck: boolean;
}

export class Messages {
  /** The latest code that said the service is gone, if any. Texts looked up since then may be missing for no reason. */
  lostWith: number | undefined;
  readonly #api = wevtapi();
  readonly #publishers = new Map<string, Publisher>();
  #output = new OutputBuffer(8 << 10, 2);
  #secondBegan = 0;
  #carefulMs = 0;
  #carefulLookups = 0;
  #anyStuck = false;

  constructor(
    readonly resources: Resources,
    readonly context: Pick<SourceContext, "log" | "signal">,
    readonly patienceMs: number,
  ) {}

  /** The provider's metadata, if it is open already. */
  cached(name: string): Publisher | undefined {
    const publisher = this.#publishers.get(name);
    if (!publisher || publisher.handle || publisher.stuck) return publisher;
    return performance.now() - publisher.openedAt < REOPEN_AFTER_MS ? publisher : undefined;
  }

  async open(name: string): Promise<Publisher> {
    const publisher = this.#add(name);
    // A worker that is terminated during this one call never learns the handle, which then leaks.
    const opening = callAsync(this.#api.EvtOpenPublisherMetadata, null, name, null, 0, 0);
    const opened = await this.#inTime(publisher, opening, ({ result }) => result);
    if (opened === TOO_LATE) return publisher;
    publisher.handle = this.resources.handles.open("object", () => opened.result);
    this.noteFailure(opened.code);
    return publisher;
  }

  /** Stands for the provider on the machine that an event came from. With no handle, Windows reads the event's own texts. */
  forwardedBy(provider: string): Publisher {
    const name = `${provider} (forwarded)`;
    return this.#publishers.get(name) ?? this.#add(name);
  }

  #add(name: string): Publisher {
    if (this.#publishers.size >= MAX_PUBLISHERS) this.#forget(this.#publishers.values().next().value!);
    const publisher: Publisher = { name, handle: null, openedAt: performance.now(), names: new Map(), stuck: false };
    this.#publishers.set(name, publisher);
    return publisher;
  }

  /** Whether the next message may go through `lookUpNow`. */
  get inFlood(): boolean {
    const now = performance.now();
    if (now - this.#secondBegan >= 1000) {
      this.#secondBegan = now;
      this.#carefulMs = 0;
    }
    return this.#carefulMs >= CAREFUL_MS_A_SECOND && this.#carefulLookups >= FIRST_LOOKUPS;
  }

  /** The texts of one `EvtFormatMessage` kind: several for keywords, none when the provider has none. */
  async lookUp(publisher: Publisher, event: bigint, kind: number): Promise<readonly string[]> {
    const { handle, stuck } = publisher;
    if (stuck) return [];
    const began = performance.now();
    const filling = this.#output.fillAsync(async (buffer, size) => {
      const { code } = await callAsync(
        this.#api.EvtFormatMessage,
        handle,
        event,
        0,
        0,
        null,
        kind,
        size[0]!,
        buffer,
        size,
      );
      return PARTIAL.includes(code) ? ERROR_SUCCESS : code;
    });
    const code = await this.#inTime(publisher, filling, () => handle);
    this.#carefulMs += performance.now() - began;
    if (kind === evt.EvtFormatMessageEvent) this.#carefulLookups++;
    if (code !== TOO_LATE) return this.#textsAfter(code);
    // The call still uses all three. Windows closes the event with its subscription.
    this.#output = new OutputBuffer(8 << 10, 2);
    this.resources.handles.disown(event);
    if (handle) this.resources.handles.disown(handle);
    return [];
  }

  /** The same on this thread. */
  lookUpNow({ handle, stuck }: Publisher, event: bigint, kind: number): readonly string[] {
    if (stuck) return [];
    const outcome = this.#output.fill((buffer, size) => {
      const code = errorOf(this.#api.EvtFormatMessage(handle, event, 0, 0, null, kind, size[0]!, buffer, size));
      return PARTIAL.includes(code) ? ERROR_SUCCESS : code;
    });
    return this.#textsAfter(outcome);
  }

  /** Looks up names that are the same for every event with that `key`, and keeps them in `publisher.names`. */
  async learnNames(publisher: Publisher, event: bigint, kind: number, key: string): Promise<readonly string[]> {
    const names = await this.lookUp(publisher, event, kind);
    if (publisher.names.size >= MAX_NAMES) publisher.names.clear();
    publisher.names.set(key, names);
    return names;
  }

  noteFailure(code: number): void {
    if (isConnectionLost(code)) this.lostWith = code;
  }

  /** Closes all metadata, which is of no use once the service has restarted. */
  reset(): void {
    this.lostWith = undefined;
    for (const publisher of this.#publishers.values()) if (!publisher.stuck) this.#forget(publisher);
  }

  #forget({ name, handle, stuck }: Publisher): void {
    this.#publishers.delete(name);
    if (handle && !stuck) this.resources.handles.close(handle);
  }

  #textsAfter(code: number): readonly string[] {
    this.noteFailure(code);
    if (code !== ERROR_SUCCESS) return [];
    const texts = this.#output.bytes.toString("utf16le").split("\0");
    const end = texts.indexOf("", 1);
    return end < 0 ? texts : texts.slice(0, end);
  }

  /**
   * Waits for a call until the source stops or its patience ends. `leftOpen` names the metadata to close when a call
   * that was given up on returns. Each such call holds one of libuv's few threads, so only one is given up on at a time.
   */
  #inTime<T>(publisher: Publisher, call: Promise<T>, leftOpen: (late: T) => Pointer): Promise<T | typeof TOO_LATE> {
    const { signal, log } = this.context;
    const giveUpAt = performance.now() + this.patienceMs;
    return new Promise((resolve, reject) => {
      const watch = setInterval(() => {
        if (!signal.aborted) {
          if (this.#anyStuck || performance.now() < giveUpAt) return;
          log.warn(`the provider ${publisher.name} does not answer; its events go without messages until it does`);
        }
        clearInterval(watch);
        this.#anyStuck = publisher.stuck = true;
        resolve(TOO_LATE);
      }, WATCH_MS);
      const settle = (result: T) => {
        if (!publisher.stuck) return resolve(result);
        const handle = leftOpen(result);
        if (handle) this.#api.EvtClose(handle);
        this.#anyStuck = false;
        this.#publishers.delete(publisher.name);
      };
      call.finally(() => clearInterval(watch)).then(settle, reject);
    });
  }
}
