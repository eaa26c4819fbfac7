import type { Consumer } from "../components/source.js";
import type { Flow } from "../components/transform.js";
import { decorationOf, type FormatOptions, formatOf } from "../formats/options.js";
import { sinks } from "../sinks/index.js";
import { plainPipe } from "./index.js";

/** What a source is told about a sink that it feeds. */
export function consumerOf({ pipe, sink: { type, options } }: Flow): Consumer {
  const sink = sinks.get(type);
  if (sink.metrics) return { format: "", templates: [], sampleSeconds: sink.metrics.sampleSeconds(options) };
  const templates = [decorationOf(options as FormatOptions)?.template, sink.recordRules?.(options).label];
  return {
    format: formatOf(options as FormatOptions),
    examines: pipe.type !== plainPipe.type,
    templates: templates.filter((each) => each !== undefined),
  };
}
