/** Squares a position with the log as it is now, before each subscription. */
import type { SourceContext } from "../../contracts/source.js";
import { Win32Error } from "../../platform/win32/errors.js";
import type { ChannelProbe } from "./channel.js";
import { ERROR_EVT_CHANNEL_NOT_FOUND } from "./layouts.js";
import { channelsOf, type Mark, markOf } from "./marks.js";
import type { EventLogOptions } from "./options.js";
import { type Position, startOf } from "./position.js";

type Reporter = Pick<SourceContext, "reportLoss">;

/** Gives each channel that has no mark the one that `InitialPosition` asks for. All of a missing one is yet to come. */
export function startNewChannels(position: Position, probe: ChannelProbe, options: EventLogOptions): void {
  const fromOldest = options.InitialPosition === "0" || options.InitialPosition === "Timestamp";
  for (const channel of channelsOf(options).filter((name) => !markOf(position.marks, name))) {
    try {
      position.set(fromOldest ? startOf(channel) : probe.newest(channel));
    } catch (error) {
      if (!(error instanceof Win32Error && error.errorCode === ERROR_EVT_CHANNEL_NOT_FOUND)) throw error;
      position.set(startOf(channel));
    }
  }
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
