import { pipes } from "#src/pipes/index.js";
import { createTransform } from "#src/runtime/flow/transform.js";
import { sinks } from "#src/sinks/index.js";
import { sources } from "#src/sources/index.js";
import { Batch } from "#src/transport/batch/batch.js";
import { readOptions } from "../../support/options.js";
import { batchOf } from "../../support/pipe.js";
import { contextOf } from "../../support/records.js";

export const CARD = "4111111111111111";

export const LINES = { RecordParser: "SingleLine" };
export const JSON_LINES = { RecordParser: "SingleLineJson" };
export const OUTPUT = { SourceType: "ProcessOutputSource", ...JSON_LINES };
export const SYSLOG = { RecordParser: "SysLog", TimeZoneKind: "UTC" };
export const csv = (Headers) => ({ RecordParser: "Delimited", Delimiter: ",", Headers });
export const iis = (names) => ({ SourceType: "W3SVCLogSource", DefaultFieldMapping: `date time ${names}` });
export const extracting = (ExtractionPattern) => ({ RecordParser: "Regex", Pattern: "^", ExtractionPattern });

function configured(registry, type, keys) {
  return { id: type, type, options: readOptions(registry.get(type), keys) };
}

/** Builds a flow to Kinesis as the agent does. What it returns takes lines, or a batch. */
async function openSteps(source, Steps, sink = {}, { Type = "Pipe", ...pipe } = {}) {
  const { SourceType = "DirectorySource", ...keys } = source;
  const place = /Event|Process/.test(SourceType) ? {} : { Directory: "." };
  const flow = {
    source: configured(sources, SourceType, { ...place, ...keys }),
    pipe: configured(pipes, Type, { Steps, ...pipe }),
    sink: configured(sinks, "KinesisStream", { StreamName: "s", ...sink }),
  };
  const context = contextOf("p");
  const transform = await createTransform(flow, context);
  return (lines) => {
    const input = Array.isArray(lines) ? batchOf(lines) : lines;
    const result = { records: [], labels: [], setAside: [], warnings: context.logged };
    for (let next = 0; next < input.count; ) {
      const run = transform.run(input, next, 1);
      const output = Batch.from(run.output);
      for (let index = 0; index < output.count; index++) {
        result.records.push(output.text(index));
        result.labels.push(output.label(index));
      }
      result.setAside.push(...run.setAside);
      context.counters.steps.add(run.stepTallies ?? []);
      context.counters.add("filtered", run.filtered);
      next = run.next;
    }
    transform.end();
    return { ...result, counters: context.counters.read() };
  };
}

export const stepped = async (source, steps, lines, ...rest) => (await openSteps(source, steps, ...rest))(lines);

/** One line as plain text, and as JSON. */
export async function both(source, steps, line) {
  const [text, json] = await Promise.all([{}, { Format: "json" }].map((sink) => stepped(source, steps, [line], sink)));
  return [text.records[0] ?? text.setAside[0]?.reason, json.records[0]];
}

export const remove = (...Fields) => ({ Type: "Remove", Fields });
export const set = (Field, Value) => ({ Type: "Set", Field, Value });
export const rename = (Field, To) => ({ Type: "Rename", Field, To });
export const parse = (Field, As, Pattern) => ({ Type: "Parse", Field, As, Pattern });
export const convert = (To, ...Fields) => ({ Type: "Convert", Fields, To });
export const detect = (Detect, Fields) => ({ Type: "Mask", Detect, Fields });
export const mask = (Pattern, Fields, With) => ({ Type: "Mask", Pattern, Fields, With });
