import { InputError } from "../../base/errors.js";
import type { Checkpoint, Legacy } from "../../contracts/source.js";
import { channelsOf, keyOf, type Mark, markOf, sameChannel } from "./marks.js";
import type { EventLogOptions } from "./options.js";

/** What the AWS agent's bookmark file holds: the last event that it handled, or 0 for none yet. */
export interface AwsBookmark {
  channel: string;
  recordId: number | bigint | string;
}

/** The bookmark with which a source goes on where the AWS agent stopped. Empty when there is nothing to take over. */
export function importBookmark(
  options: Pick<EventLogOptions, "LogName" | "Query" | "InitialPosition">,
  { channel, recordId }: AwsBookmark,
): Checkpoint {
  const channels = channelsOf(options);
  // The AWS agent files its one id under LogName, even when a <QueryList> reads another channel.
  const only = channels.length === 1 && sameChannel(channel, options.LogName) ? channels[0] : undefined;
  const target = only ?? channels.find((name) => sameChannel(name, channel));
  const id = Number(recordId);
  if (options.InitialPosition === "EOS" || target === undefined || !Number.isSafeInteger(id) || id < 0) return {};
  return { [keyOf(0)]: [{ channel: target, recordId: id }] satisfies Mark[] };
}

/** See `Positions.inherit`. Each channel goes on from the earliest mark that any of them has in it. */
export function inherit(options: Pick<EventLogOptions, "LogName" | "Query">, legacies: readonly Legacy[]): Checkpoint {
  const known = legacies.flatMap(({ bookmarks }) => [...bookmarks.values()].filter(Array.isArray).flat() as Mark[]);
  const earliestFirst = known.sort((a, b) => a.recordId - b.recordId);
  const marks = channelsOf(options).flatMap((channel) => markOf(earliestFirst, channel) ?? []);
  return marks.length > 0 ? { [keyOf(0)]: marks } : {};
}

/** See `Positions.rewound`. Only Windows can find an event by its time, and does so as the source reads. */
export function rewound(options: Pick<EventLogOptions, "LogName" | "Query">, sinceMs: number | undefined): Checkpoint {
  if (sinceMs !== undefined) {
    throw new InputError(
      "an Event Log source goes back only to its oldest event",
      'set InitialPosition to "Timestamp" and InitialPositionTimestamp to that time, and rewind without --to',
    );
  }
  return { [keyOf(0)]: channelsOf(options).map((channel): Mark => ({ channel, recordId: 0 })) };
}
