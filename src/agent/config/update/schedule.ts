import { pause } from "../../../base/abortable-pause.js";
import { messageOf } from "../../../base/errors.js";
import type { ConfiguredUpdater } from "../loaded.js";
import type { ConfigUpdateOptions } from "./options.js";
import type { UpdateContext } from "./update.js";

const MINUTE_MS = 60_000;

/** Fetches a config again and again, until `signal` aborts. It never rejects. */
export async function updateAtIntervals(updater: ConfiguredUpdater, context: UpdateContext): Promise<void> {
  const options = updater.options as ConfigUpdateOptions;
  const { signal, log } = context;
  const intervalMs = Math.max(1, options.Interval) * MINUTE_MS;
  // A fleet that starts together does not ask together.
  await pause(Math.random() * intervalMs, signal);
  while (!signal.aborted) {
    try {
      const { updateConfig } = await import("./update.js");
      await updateConfig(options, { ...context, credentials: updater.credentials });
    } catch (error) {
      if (!signal.aborted) log.error(`${options.Destination} stays as it is: ${messageOf(error)}`);
    }
    await pause(intervalMs, signal);
  }
}
