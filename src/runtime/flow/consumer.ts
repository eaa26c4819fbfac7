import type { Consumer } from "../../contracts/source.js";
import type { Flow } from "../../contracts/transform.js";
import { plainPipe } from "../../pipes/index.js";
import { effectsOf, fieldsNamedIn, stepsOf } from "../../pipes/steps/index.js";
import { decorationOf, type FormatOptions, formatOf } from "../../records/formats/options.js";
import { sinks } from "../../sinks/index.js";

/** What a source is told about a sink that it feeds. */
export function consumerOf({ pipe, sink: { type, options } }: Flow): Consumer {
  const sink = sinks.get(type);
  if (sink.metrics) return { format: "", templates: [], sampleSeconds: sink.metrics.sampleSeconds(options) };
  const templates = [decorationOf(options as FormatOptions)?.template, sink.recordRules?.(options).label];
  const steps = stepsOf(pipe.options);
  for (const step of steps)
    templates.push(effectsOf(step).template, ...fieldsNamedIn(step).map((name) => `{$${name}}`));
  return {
    format: formatOf(options as FormatOptions),
    examines: pipe.type !== plainPipe.type || steps.length > 0,
    templates: templates.filter((each) => each !== undefined),
  };
}
