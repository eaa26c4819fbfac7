import { windowsEventLogPollingSource, windowsEventLogSource } from "#src/sources/event-log/index.js";
import { readOptions } from "../../support/options.js";

export const optionsOf = (written) => readOptions(windowsEventLogSource, { LogName: "System", ...written });

export const pollingOptionsOf = (written) =>
  readOptions(windowsEventLogPollingSource, { LogName: "System", ...written });
