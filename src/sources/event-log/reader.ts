/**
 * Follows the channels of one source. Whatever goes wrong, the cure is the same: close everything, check the marks
 * against the log, and subscribe again after them. Events are lost only when Windows has dropped them first, which is
 * reported; they repeat only when a log's ids have started again and no time tells the two runs apart.
 */
import { once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { pause } from "../../base/abortable-pause.js";
import type { SourceContext } from "../../contracts/source.js";
import { Win32Error } from "../../platform/win32/errors.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { ChannelProbe } from "./channel.js";
import { type Collected, Collector } from "./collector.js";
import { checkMarks, reportCleared, type Survey, startNewChannels, survey } from "./continuity.js";
import { failureOf } from "./failures.js";
import * as evt from "./layouts.js";
import { channelsOf, type Mark, markOf, sameChannel } from "./marks.js";
import { Messages } from "./messages.js";
import { type EventLogOptions, isPolling } from "./options.js";
import { nextDelay, PACE, type Pace } from "./pace.js";
import { Position } from "./position.js";
import { Renderer } from "./renderer.js";
import { Resources } from "./resources.js";
import { type Lull, MAX_PULL, Subscription } from "./subscription.js";

/** Failures in a row after which a drain leaves the channel unread. */
const DRAIN_ATTEMPTS = 5;
/** These need no more than subscribing again, which also finds out what was lost. */
const ROUTINE = [
  evt.RPC_S_INVALID_BOUND,
  evt.ERROR_EVT_QUERY_RESULT_STALE,
  evt.ERROR_EVT_QUERY_RESULT_INVALID_POSITION,
];

interface Connection {
  renderer: Renderer;
  probe: ChannelProbe;
  subscription: Subscription;
}

export class EventLogReader {
  readonly #channels: string[];
  readonly #position: Position;
  readonly #resources: Resources;
  readonly #messages: Messages;
  readonly #collector: Collector;
  readonly #noEvents = new BatchBuilder();
  #pullSize = MAX_PULL;
  #failures = 0;
  #passesHeads = true;
  /** The last that was reported. */
  #problem = "";
  /** Each channel's newest event just before the subscription was made, until that has read past them. */
  #heads: Mark[] = [];
  /** The channels of a `<QueryList>` that the subscription goes without, and when they were last tried. */
  #shut: Survey["shut"] = [];
  #triedShutAt = 0;

  constructor(
    readonly options: EventLogOptions,
    readonly context: SourceContext,
    readonly pace: Pace = PACE,
  ) {
    this.#channels = channelsOf(options);
    this.#position = new Position(context, this.#channels);
    this.#resources = new Resources(context.scratch, context.guard);
    this.#messages = new Messages(this.#resources, context, pace.patienceMs);
    this.#collector = new Collector(options, context, this.#messages);
  }

  async run(): Promise<void> {
    for (let again = true; again && !this.context.signal.aborted; ) {
      const error = await this.#session();
      again = error !== undefined && (await this.#recover(error));
    }
  }

  /** Reads until the source is stopped or drained, or until a call fails. */
  async #session(): Promise<Win32Error | undefined> {
    try {
      const renderer = new Renderer(this.#resources);
      const probe = new ChannelProbe(this.#resources, renderer);
      await this.#follow({ renderer, probe, subscription: new Subscription(this.#resources, this.#pullSize) });
      return undefined;
    } catch (error) {
      if (error instanceof Win32Error) return error;
      throw error;
    } finally {
      this.#messages.reset();
      this.#resources.handles.closeAll();
    }
  }

  /** Waits as the failure deserves. False: there is no point in going on. */
  async #recover({ errorCode, message: detail }: Win32Error): Promise<boolean> {
    const { signal, drain, log, counters, reportProblem } = this.context;
    if (signal.aborted) return false;
    const { retry, message } = failureOf(errorCode, this.#channels);
    // The reply was too large, and Windows has already moved past it.
    if (errorCode === evt.RPC_S_INVALID_BOUND && this.#pullSize > 1) {
      this.#pullSize >>= 1;
      log.debug(`${detail}; asking for ${this.#pullSize} events at a time`);
      return true;
    }
    counters.add("readErrors");
    if (++this.#failures > 1 || retry !== "soon") {
      this.#problem = message;
      reportProblem(message);
    } else log[ROUTINE.includes(errorCode) ? "debug" : "warn"](`${message}; subscribing again`);
    if (drain && (retry !== "soon" || this.#failures === DRAIN_ATTEMPTS)) return false;
    const { firstRetryMs, lastRetryMs } = this.pace;
    const backOff = Math.min(firstRetryMs * 2 ** (this.#failures - 1), lastRetryMs);
    if (retry === "never") await once(signal, "abort");
    else await pause(retry === "soon" ? backOff : lastRetryMs, signal);
    return true;
  }

  async #follow(connection: Connection): Promise<void> {
    const { options, pace } = this;
    const { signal, drain } = this.context;
    await this.#subscribe(connection);
    let delayMs = isPolling(options) ? options.MinReaderDelayMs : 0;
    let checked = { at: performance.now(), marks: this.#position.marks };
    let checkMs = pace.checkMs;
    while (!signal.aborted) {
      const { found, lull } = await this.#readAll(connection);
      if (drain && lull !== "searching") return;
      if (this.#isTimeToTryShut && (await this.#tryShut(connection))) continue;
      if (performance.now() - checked.at >= checkMs) {
        // A long search must get to finish before it is taken for silence.
        checkMs = lull === "searching" ? 2 * checkMs : pace.checkMs;
        await this.#checkAlive(connection, checked.marks);
        checked = { at: performance.now(), marks: this.#position.marks };
      }
      if (lull === "searching") await pause(pace.glanceMs, signal);
      else if (isPolling(options)) {
        delayMs = nextDelay(delayMs, found, options);
        await pause(delayMs, signal);
      } else {
        const isDue = () => this.#isTimeToTryShut || performance.now() - checked.at >= checkMs;
        do await pause(pace.glanceMs, signal);
        while (!signal.aborted && !connection.subscription.signalled && !isDue());
      }
    }
  }

  async #subscribe({ probe, subscription }: Connection): Promise<void> {
    const position = this.#position;
    try {
      const found = survey(this.#channels, probe);
      startNewChannels(position, found, this.options);
      [this.#heads, this.#shut, this.#triedShutAt] = [found.heads, found.shut, performance.now()];
      if (found.heads.length === 0) throw found.shut[0]!.error;
      for (const head of this.#heads) checkMarks(position, probe, head, this.context);
      position.ahead = undefined;
    } finally {
      // Even for a channel that is missing: that it is to be read from its oldest event must outlive a restart.
      await this.#publish(this.#noEvents);
    }
    this.#collector.reset();
    subscription.open(this.options, this.#openMarks);
    // A mark that Windows cannot find costs a search of the whole log each time, so from here on it gets none such.
    if (!subscription.catchUp.isOver) this.#passesHeads = false;
    if (this.#failures === 0) this.#reportShut();
  }

  get #openMarks(): Mark[] {
    return this.#position.marks.filter((mark) => !this.#shut.some(({ channel }) => sameChannel(channel, mark.channel)));
  }

  #reportShut(): void {
    const problem = this.#shut.map(({ channel, error }) => failureOf(error.errorCode, [channel]).message).join("; ");
    if (problem !== this.#problem) this.context.reportProblem(problem || undefined);
    this.#problem = problem;
  }

  get #isTimeToTryShut(): boolean {
    return this.#shut.length > 0 && performance.now() - this.#triedShutAt >= this.pace.lastRetryMs;
  }

  /** True when one of them can be read by now, and has been subscribed to. */
  async #tryShut(connection: Connection): Promise<boolean> {
    this.#triedShutAt = performance.now();
    const { heads } = survey(
      this.#shut.map(({ channel }) => channel),
      connection.probe,
    );
    if (heads.length > 0) await this.#subscribe(connection);
    return heads.length > 0;
  }

  /** Subscriptions are known to fall silent with no error. One is replaced when a channel changes and it says nothing. */
  async #checkAlive(connection: Connection, earlier: readonly Mark[]): Promise<void> {
    const isQuiet = ({ channel }: Mark) => markOf(earlier, channel) === markOf(this.#position.marks, channel);
    const changed = this.#openMarks.filter(isQuiet).flatMap((mark) => {
      const head = connection.probe.newest(mark.channel);
      const same = head.recordId === mark.recordId && (mark.time === undefined || head.time === mark.time);
      return same ? [] : [head];
    });
    if (changed.length === 0) return;
    await this.#readAll(connection);
    if (!changed.some(isQuiet)) return;
    await this.#subscribe(connection);
    const { first } = await this.#readAll(connection);
    // Usually the channel has only gained events that the query leaves out.
    if (changed.some((head) => !isQuiet(head) && first !== undefined && first <= head.recordId)) {
      this.context.log.warn("the subscription had fallen silent, and was replaced; no event was skipped");
    }
  }

  /** Reads until there is a lull, or a drain has all that existed at its start. `first` is the first event's id. */
  async #readAll(connection: Connection): Promise<{ found: number; first?: number | undefined; lull: Lull }> {
    const { signal, drain } = this.context;
    let found = 0;
    let first: number | undefined;
    for (;;) {
      const batch = await this.#collector.collect(connection.subscription, connection.renderer);
      // Lookups that were cut short have left events without their messages.
      if (signal.aborted) return { found, lull: "idle" };
      const { lostWith } = this.#messages;
      // Read again for the missing texts, but only once: the fault may lie with one event.
      if (lostWith !== undefined && this.#failures === 0) throw new Win32Error("EvtFormatMessage", lostWith);
      if (lostWith !== undefined) this.#messages.reset();
      if (this.#failures > 0) this.#reportShut();
      this.#failures = 0;
      if (found === 0) first = batch.run?.first;
      found += batch.taken;
      await this.#handOn(batch);
      const drained = drain && this.#heads.every((head) => !this.#isAhead(head));
      if (batch.lull || drained) return { found, first, lull: batch.lull ?? "end" };
    }
  }

  #isAhead({ channel, recordId }: Mark): boolean {
    return recordId > markOf(this.#position.marks, channel)!.recordId;
  }

  async #handOn({ builder, filtered, marks, run, lull }: Collected): Promise<void> {
    const position = this.#position;
    // Where record ids number the events of one log, a sink can tell by them how far it got.
    const [only] = position.marks;
    const numbered =
      run && this.#channels.length === 1 && run.first > only!.recordId && run.last === marks[0]?.recordId;
    for (const mark of marks) {
      const before = markOf(position.marks, mark.channel);
      // The subscription's own bookmark knows nothing of marks that were moved to a head.
      if (before && mark.recordId <= before.recordId && mark.time === undefined) continue;
      if (before && mark.recordId < before.recordId) {
        reportCleared(mark.channel, this.context);
        position.renumber();
        this.#heads = [];
      }
      position.set(mark);
    }
    if (lull === "end") {
      // What is left up to the heads does not match the query. Passing it spares the next subscription that search.
      for (const head of this.#heads) if (this.#passesHeads && this.#isAhead(head)) position.set(head);
      this.#heads = [];
    }
    this.context.counters.add("filtered", filtered);
    this.context.counters.add("bytesRead", builder.dataBytes);
    await this.#publish(builder, numbered ? position.key : undefined);
  }

  async #publish(builder: BatchBuilder, stream?: string): Promise<void> {
    const checkpoint = this.#position.takeCheckpoint();
    if (!checkpoint && builder.count === 0) return nextTurn();
    const meta = { readAt: Date.now(), origin: this.#channels.join(", "), stream };
    await this.context.publish(builder.finish(meta), checkpoint);
  }
}
