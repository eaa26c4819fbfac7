import { sources } from "#src/sources/index.js";

/** The options of an Event Log source, as the config loader would complete them. */
export function optionsOf(written, type = "WindowsEventLogSource") {
  const defaults = Object.entries(sources.get(type).options).map(([key, option]) => [key, option.default]);
  return { ...Object.fromEntries(defaults), LogName: "System", ...written };
}

export const pollingOptionsOf = (written) => optionsOf(written, "WindowsEventLogPollingSource");
