import { Registry } from "../contracts/registry.js";
import type { SourceDeclaration } from "../contracts/source.js";
import { containerLogSource, processOutputSource } from "./containers/index.js";
import { windowsPerformanceCounterSource } from "./counters/index.js";
import { windowsEtwEventSource } from "./etw/index.js";
import { windowsEventLogPollingSource, windowsEventLogSource } from "./event-log/index.js";
import { fileSources } from "./files/index.js";
import { moduleSource } from "./module/index.js";
import { selfMetrics } from "./self-metrics/index.js";

export const sources = new Registry<SourceDeclaration>([
  ...fileSources,
  containerLogSource,
  processOutputSource,
  selfMetrics,
  windowsEventLogSource,
  windowsEventLogPollingSource,
  windowsEtwEventSource,
  windowsPerformanceCounterSource,
  moduleSource,
]);
