/** Squares a position with the log as it is now, before each subscription. */
import type { SourceContext } from "../../contracts/source.js";
import { Win32Error } from "../../platform/win32/errors.js";
import type { ChannelProbe } from "./channel.js";
import { failureOf } from "./failures.js";
import { ERROR_EVT_CHANNEL_NOT_FOUND } from "./layouts.js";
import { type Mark, markOf } from "./marks.js";
import type { EventLogOptions } from "./options.js";
import { type Position, startOf } from "./position.js";

type Reporter = Pick<SourceContext, "reportLoss">;

export interface Survey {
  /** The newest event of each channel that can be read. */
  heads: Mark[];
  /** The others, which only somebody's action can mend. */
  shut: { channel: string; error: Win32Error }[];
}

export function survey(channels: readonly string[], probe: ChannelProbe): Survey {
  const found: Survey = { heads: [], shut: [] };
  for (const channel of channels) {
    try {
      found.heads.push(probe.newest(channel));
    } catch (error) {
      if (!(error instanceof Win32Error) || failureOf(error.errorCode, []).retry === "soon") throw error;
      found.shut.push({ channel, error });
    }
  }
  return found;
}

/** Gives each channel that has no mark the one that `InitialPosition` asks for. All of a missing one is yet to come. */
export function startNewChannels(position: Position, { heads, shut }: Survey, options: EventLogOptions): void {
  const fromOldest = options.InitialPosition === "0" || options.InitialPosition === "Timestamp";
  const starts = [
    ...heads.map((head) => (fromOldest ? startOf(head.channel) : head)),
    ...shut
      .filter(({ error }) => fromOldest || error.errorCode === ERROR_EVT_CHANNEL_NOT_FOUND)
      .map(({ channel }) => startOf(channel)),
  ];
  for (const start of starts) if (!markOf(position.marks, start.channel)) position.set(start);
}

/** Moves the mark of the channel whose newest event is `head` to its start, if the marked event is gone. */
export function checkMarks(position: Position, probe: ChannelProbe, head: Mark, reporter: Reporter): void {
  const { channel } = head;
  const ahead = position.ahead && markOf(position.ahead, channel);
  if (ahead && probe.fateOf(ahead, head).is !== "there") position.renumber();
  const fate = probe.fateOf(markOf(position.marks, channel)!, head);
  if (fate.is === "there") return;
  if (fate.is === "cleared") reportCleared(channel, reporter);
  else if (fate.missed > 0) {
    reporter.reportLoss(
      `${fate.missed} event(s) of ${channel} were overwritten or cleared before they were read; going on from its ` +
        "oldest. Fix: raise the log's maximum size",
    );
  }
  position.set(startOf(channel));
  position.renumber();
}

/** How many events went unread with it cannot be known, so a clear always counts. */
export function reportCleared(channel: string, reporter: Reporter): void {
  reporter.reportLoss(`${channel} was cleared, with any events not yet read; going on from its oldest`);
}
