import type { Checkpoint } from "../../contracts/source.js";
import { channelsOf, keyOf, type Mark, sameChannel } from "./marks.js";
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
