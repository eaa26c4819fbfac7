import type { Consumer } from "../../contracts/source.js";
import type { Flow } from "../../contracts/transform.js";
import { plainPipe } from "../../pipes/index.js";
import { decorationOf, type FormatOptions, formatOf } from "../../records/formats/options.js";
import { sinks } from "../../sinks/index.js";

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
