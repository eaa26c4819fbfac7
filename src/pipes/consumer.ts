import type { Configured } from "../components/declaration.js";
import type { Consumer } from "../components/source.js";
import { decorationOf, type FormatOptions, formatOf } from "../formats/options.js";
import { sinks } from "../sinks/index.js";

/** What a source is told about a sink that it feeds. */
export function consumerOf({ type, options }: Configured): Consumer {
  const sink = sinks.get(type);
  if (sink.metrics) return { format: "", templates: [], sampleSeconds: sink.metrics.sampleSeconds(options) };
  const templates = [decorationOf(options as FormatOptions)?.template, sink.recordRules?.(options).label];
  return { format: formatOf(options as FormatOptions), templates: templates.filter((each) => each !== undefined) };
}
