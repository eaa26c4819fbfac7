import type { ConfiguredPlugin } from "../config/loaded.js";
import { messageOf } from "../errors.js";
import { pause } from "../pause.js";
import type { ConfigUpdateOptions } from "./config-update/options.js";
import type { UpdateContext } from "./config-update/update.js";

const MINUTE_MS = 60_000;

/** Runs a plugin, of which `ConfigUpdate` is the only type, until `signal` aborts. It never rejects. */
export async function runPlugin(plugin: ConfiguredPlugin, context: UpdateContext): Promise<void> {
  const options = plugin.options as ConfigUpdateOptions;
  const { signal, log } = context;
  const intervalMs = Math.max(1, options.Interval) * MINUTE_MS;
  // A fleet that starts together does not ask together.
  await pause(Math.random() * intervalMs, signal);
  while (!signal.aborted) {
    try {
      const { updateConfig } = await import("./config-update/update.js");
      await updateConfig(options, { ...context, credentials: plugin.credentials });
    } catch (error) {
      if (!signal.aborted) log.error(`${options.Destination} stays as it is: ${messageOf(error)}`);
    }
    await pause(intervalMs, signal);
  }
}
