import type { Diagnosis } from "../../contracts/diagnosis.js";
import { Win32Error } from "../../platform/win32/errors.js";
import { ChannelProbe } from "./channel.js";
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
  let atFault = channels;
  try {
    const probe = new ChannelProbe(resources, new Renderer(resources));
    const heads = channels.map((channel) => {
      atFault = [channel];
      return probe.newest(channel);
    });
    atFault = channels;
    new Subscription(resources).open(options, heads);
    return heads.map(({ channel, time }) => {
      const newest = time === undefined ? "it is empty" : `its newest event is of ${new Date(time).toISOString()}`;
      return { outcome: "ok", message: `${channel} can be read; ${newest}` };
    });
  } catch (error) {
    if (!(error instanceof Win32Error)) throw error;
    // The source waits for a channel to appear.
    const outcome = error.errorCode === ERROR_EVT_CHANNEL_NOT_FOUND ? "warning" : "error";
    return [{ outcome, message: failureOf(error.errorCode, atFault).message }];
  } finally {
    resources.handles.closeAll();
  }
}
