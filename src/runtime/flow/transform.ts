import type { RecordParser } from "../../contracts/parser.js";
import type { Flow, Transform, TransformContext } from "../../contracts/transform.js";
import { pipes } from "../../pipes/index.js";
import { createRecordTransform } from "../../pipes/record-transform.js";
import { stepsOf } from "../../pipes/steps/index.js";
import type { FormatOptions } from "../../records/formats/options.js";
import type { DeliveryOptions } from "../../sinks/delivery/options.js";
import { sinks } from "../../sinks/index.js";
import { sources } from "../../sources/index.js";

/** Builds all that one configured pipe does. */
export async function createTransform({ source, pipe, sink }: Flow, context: TransformContext): Promise<Transform> {
  const destination = sinks.get(sink.type);
  if (destination.metrics) return destination.metrics.createTransform(sink.options, context);
  const parser = await sources.get(source.type).createParser(source.options, context);
  const createStage = (records: RecordParser) => pipes.get(pipe.type).createStage(pipe.options, records, context);
  const steps = stepsOf(pipe.options);
  const stage =
    steps.length > 0
      ? await (await import("../../pipes/steps/stage.js")).withSteps(steps, parser, createStage, context)
      : await createStage(parser);
  const options = sink.options as FormatOptions & DeliveryOptions;
  const queueBytes = options.QueueType === "file" ? options.QueueMaxBytes : undefined;
  return createRecordTransform(stage, options, destination.recordRules!(sink.options), context, queueBytes);
}
