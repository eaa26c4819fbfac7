import type { Diagnosis } from "../../contracts/diagnosis.js";
import { Win32Error } from "../../platform/win32/errors.js";
import { ChannelProbe } from "./channel.js";
import { survey } from "./continuity.js";
import { failureOf } from "./failures.js";
import { ERROR_EVT_CHANNEL_NOT_FOUND } from "./layouts.js";
import { channelsOf } from "./marks.js";
import type { EventLogOptions } from "./options.js";
import { Renderer } from "./renderer.js";
import { Resources } from "./resources.js";
import { Subscription } from "./subscription.js";

/** Opens each channel, then subscribes with the query. Reads no more than the newest event of each. */
export function diagnose(options: EventLogOptions): Diagnosis[] {
  const resources = new Resources();
  const channels = channelsOf(options);
  // The source waits for a channel to appear.
  const failed = ({ errorCode }: Win32Error, atFault: readonly string[]): Diagnosis => ({
    outcome: errorCode === ERROR_EVT_CHANNEL_NOT_FOUND ? "warning" : "error",
    message: failureOf(errorCode, atFault).message,
  });
  try {
    const { heads, shut } = survey(channels, new ChannelProbe(resources, new Renderer(resources)));
    if (heads.length > 0) new Subscription(resources).open(options, heads);
    const readable = heads.map(({ channel, time }): Diagnosis => {
      const newest = time === undefined ? "it is empty" : `its newest event is of ${new Date(time).toISOString()}`;
      return { outcome: "ok", message: `${channel} can be read; ${newest}` };
    });
    return [...readable, ...shut.map(({ channel, error }) => failed(error, [channel]))];
  } catch (error) {
    if (!(error instanceof Win32Error)) throw error;
    return [failed(error, channels)];
  } finally {
    resources.handles.closeAll();
  }
}
