import type { SourceContext } from "../../contracts/source.js";
import type { Time } from "../../platform/dotnet/time.js";
import { Win32Error } from "../../platform/win32/errors.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { MAX_RECORD_BYTES, POISON, TARGET_BATCH_BYTES } from "../../transport/batch/layout.js";
import type { RawEvent } from "./event.js";
import * as evt from "./layouts.js";
import { channelsOf, type Mark, sameChannel } from "./marks.js";
import { FIRST_LOOKUPS, type Messages, type Publisher } from "./messages.js";
import { type Needs, needsOf } from "./needs.js";
import { type EventLogOptions, excludesOwnEvents } from "./options.js";
import { isOwnAudit } from "./own-events.js";
import type { Header, Renderer } from "./renderer.js";
import type { Lull, Subscription } from "./subscription.js";
import { earliestTime, isBefore } from "./timestamp.js";

/** A batch is closed this soon, however slow the lookups. */
const MAX_BATCH_MS = 200;
/** The steps at which an event can be poison. */
const OWN_CONTENT = 0;
const MESSAGE = 1;

const NAME_KINDS = [
  ["keywordNames", evt.EvtFormatMessageKeyword, ({ keywords }: Header) => keywords],
  ["levelName", evt.EvtFormatMessageLevel, ({ event }: Header) => event.level],
  ["taskName", evt.EvtFormatMessageTask, ({ event }: Header) => event.task],
  ["opcodeName", evt.EvtFormatMessageOpcode, ({ event }: Header) => `${event.task}/${event.opcode}`],
] as const;

export interface Collected {
  /** The events that are to be sent, each at the position of its record id. */
  builder: BatchBuilder;
  /** Every event taken from the subscription, sent or not. */
  taken: number;
  filtered: number;
  /** Where the subscription stands after them. Empty when none was taken. */
  marks: Mark[];
  /** The first and last record id, if the ids rose all the way and the events are all of one channel. */
  run: { first: number; last: number } | undefined;
  /** Why the batch ended, unless it is just full. */
  lull: Lull | undefined;
}

/** Turns a subscription's events into batches of `RawEvent`. */
export class Collector {
  readonly #needs: Needs;
  readonly #nameKinds: (typeof NAME_KINDS)[number][];
  readonly #earliest: Time | undefined;
  readonly #excludesOwn: boolean;
  readonly #channels: string[];
  #builder = new BatchBuilder();
  #previous: RawEvent | undefined;
  #lastFailure = "";

  constructor(
    options: EventLogOptions,
    readonly context: SourceContext,
    readonly messages: Messages,
  ) {
    this.#needs = needsOf(options, context.consumers);
    this.#nameKinds = NAME_KINDS.filter(([part]) => this.#needs[part]);
    this.#earliest = earliestTime(options);
    this.#channels = channelsOf(options);
    this.#excludesOwn = excludesOwnEvents(options);
  }

  /** For a new subscription, which brings again whatever was not published. */
  reset(): void {
    if (this.#builder.count > 0) this.#builder = new BatchBuilder();
    this.#previous = undefined;
  }

  /** Takes events until the batch is full or there are no more. After a throw, subscribe again. */
  async collect(subscription: Subscription, renderer: Renderer): Promise<Collected> {
    const { guard, signal } = this.context;
    const { catchUp } = subscription;
    const builder = this.#builder;
    const batch: Collected = { builder, taken: 0, filtered: 0, marks: [], run: undefined, lull: undefined };
    const closeAt = performance.now() + MAX_BATCH_MS;
    do {
      const handle = subscription.take();
      guard.beat();
      if (typeof handle === "string") {
        batch.lull = handle;
        break;
      }
      renderer.mark(subscription.bookmark, handle);
      if (!catchUp.isOver && catchUp.isOld(renderer.placeOf(subscription.bookmark))) continue;
      const header = this.#attempt(() => renderer.header(handle, this.#needs.details));
      const event = header?.event;
      const id = Number(event?.recordId);
      const previous = this.#previous;
      this.#previous = event;
      const follows = batch.run && id > batch.run.last && event?.channel === previous?.channel;
      batch.run = batch.taken++ === 0 || follows ? { first: batch.run?.first ?? id, last: id } : undefined;
      if (!header) this.#addUnreadable(renderer, handle);
      else if (isRepeat(header.event, previous) || !(await this.#add(renderer, handle, header))) batch.filtered++;
    } while (
      batch.taken < FIRST_LOOKUPS &&
      builder.dataBytes < TARGET_BATCH_BYTES &&
      performance.now() < closeAt &&
      !signal.aborted
    );
    if (batch.taken > 0) {
      const marks = renderer.marksOf(subscription.bookmark, this.#previous?.time.epochMs);
      batch.marks = marks.filter((mark) => !catchUp.isOld(mark));
    }
    return batch;
  }

  /** False: the event is not wanted. */
  async #add(renderer: Renderer, handle: bigint, header: Header): Promise<boolean> {
    const { guard } = this.context;
    const { event } = header;
    if (this.#earliest && isBefore(event.time, this.#earliest)) return false;
    // The time tells apart events of different channels that share an id.
    const spot = (step: number) => guard.enter(2 * event.time.epochMs + step, Number(event.recordId));

    let sound = spot(OWN_CONTENT);
    const wanted = !sound || this.#addOwnContent(renderer, handle, event);
    guard.leave();
    if (!wanted) return false;

    if (sound && (this.#needs.message || this.#nameKinds.length > 0)) {
      const { messages } = this;
      const provider = event.provider ?? "";
      const isForwarded = !this.#channels.some((channel) => sameChannel(channel, event.channel ?? channel));
      const publisher =
        (isForwarded ? await this.#ownRendering(handle, event) : undefined) ??
        messages.cached(provider) ??
        (await messages.open(provider));
      for (const [part, kind, distinguish] of this.#nameKinds) {
        const key = `${kind} ${distinguish(header)}`;
        const names = publisher.names.get(key) ?? (await messages.learnNames(publisher, handle, kind, key));
        if (part === "keywordNames") event[part] = names.filter(Boolean);
        else event[part] = names[0];
      }
      if (this.#needs.message && event.message === undefined) {
        sound = spot(MESSAGE);
        const careful = sound && !messages.inFlood;
        if (sound && !careful) event.message = messages.lookUpNow(publisher, handle, evt.EvtFormatMessageEvent)[0];
        guard.leave();
        if (careful) event.message = (await messages.lookUp(publisher, handle, evt.EvtFormatMessageEvent))[0];
      }
    }
    this.#addRecord(event, sound, Number(event.recordId), event.time.epochMs);
    return true;
  }

  /** A forwarded event may bring the texts that it had at its origin, whose provider need not be like this machine's. */
  async #ownRendering(handle: bigint, event: RawEvent): Promise<Publisher | undefined> {
    const publisher = this.messages.forwardedBy(event.provider ?? "");
    const [message] = await this.messages.lookUp(publisher, handle, evt.EvtFormatMessageEvent);
    if (this.#needs.message) event.message = message;
    return message === undefined ? undefined : publisher;
  }

  #addOwnContent(renderer: Renderer, handle: bigint, event: RawEvent): boolean {
    const mayBeOwn = this.#excludesOwn && sameChannel(event.channel ?? "", "Security");
    const data = this.#needs.data || mayBeOwn ? this.#attempt(() => renderer.data(handle)) : undefined;
    if (mayBeOwn && data && isOwnAudit(data)) return false;
    if (this.#needs.data) event.data = data;
    if (this.#needs.xml) event.xml = this.#attempt(() => renderer.xml(handle));
    return true;
  }

  /** No format can be made of an event without its header, so what there is of it is set aside. */
  #addUnreadable(renderer: Renderer, handle: bigint): void {
    const time = { epochMs: Date.now(), ticks: 0, kind: "utc" };
    const unreadable = this.#lastFailure;
    this.#addRecord({ unreadable, time, xml: this.#attempt(() => renderer.xml(handle)) }, true, 0, time.epochMs);
  }

  #addRecord(content: object, sound: boolean, position: number, time: number): void {
    const text = JSON.stringify(content);
    // Windows keeps an event under 64 KiB, so only a message gone wild could be cut here.
    const fits = text.length * 3 <= MAX_RECORD_BYTES;
    const flags = sound && fits ? 0 : POISON;
    this.#builder.add(fits ? text : text.slice(0, MAX_RECORD_BYTES / 3), { position, time, flags });
  }

  /** An event goes on without a part that Windows cannot render. */
  #attempt<T>(render: () => T): T | undefined {
    try {
      return render();
    } catch (error) {
      if (!(error instanceof Win32Error)) throw error;
      this.#lastFailure = error.message;
      this.messages.noteFailure(error.errorCode);
      this.context.counters.add("readErrors");
      this.context.log.warn(`part of an event is unreadable: ${error.message}`);
      return undefined;
    }
  }
}

/** Windows now and then delivers an event twice in a row. */
const isRepeat = (event: RawEvent, previous: RawEvent | undefined) =>
  event.recordId !== null &&
  event.recordId === previous?.recordId &&
  event.time.epochMs === previous.time.epochMs &&
  event.channel === previous.channel &&
  event.computer === previous.computer;
