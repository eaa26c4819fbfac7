// Runs records through a parser, a pipe and a sink's format, without files or threads.

import { Guard } from "#src/contracts/guard.js";
import { pipes } from "#src/pipes/index.js";
import { createRecordTransform } from "#src/pipes/record-transform.js";
import { formatterFor } from "#src/records/formats/index.js";
import { createFileParser } from "#src/records/parsers/index.js";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";
import { contextOf } from "./records.js";

export const READ_AT = Date.parse("2024-06-15T12:00:00Z");
export const ORIGIN = "/logs/app.log";

/** A batch as a file source makes it. A line is a text, or `{ text, flags }`. */
export function batchOf(lines, meta = {}) {
  const builder = new BatchBuilder();
  const texts = lines.map((line) => line.text ?? line);
  let start = 0;
  for (const [index, text] of texts.entries()) {
    const end = start + Buffer.byteLength(text);
    builder.addSpan(start, end, end + 1, index + 1, 0, lines[index].flags);
    start = end + 1;
  }
  return Batch.from(builder.finish({ readAt: READ_AT, origin: ORIGIN, ...meta }, Buffer.from(texts.join("\n"))));
}

/** `source`, `pipe` and `sink` hold keys as in a config. `adapt` may change the parser before it is used. */
export async function openPipe({ source = {}, pipe = {}, sink = {}, rules = {}, poison = [], adapt = (same) => same }) {
  const context = { ...contextOf("p"), guard: new Guard(undefined, poison) };
  const warnings = context.logged;
  const parser = await createFileParser(source.SourceType ?? "DirectorySource", source, context);
  const stage = await pipes.get(pipe.Type ?? "Pipe").createStage({ Negate: false, ...pipe }, adapt(parser), context);
  const options = { OversizeRecords: "split", ...sink };
  const transform = await createRecordTransform(stage, options, { maxBytes: 1 << 20, ...rules }, context);

  function run(lines, meta) {
    const input = batchOf(lines, meta);
    const result = { records: [], times: [], labels: [], positions: [], setAside: [], outputs: [], warnings };
    for (let next = 0; next < input.count; ) {
      const step = transform.run(input, next, 1);
      context.counters.add("filtered", step.filtered);
      const output = Batch.from(step.output);
      for (let index = 0; index < output.count; index++) {
        result.records.push(output.text(index));
        result.times.push(new Date(output.times[index]).toISOString());
        result.labels.push(output.label(index));
        result.positions.push(output.positions[index]);
      }
      result.setAside.push(
        ...step.setAside.map(({ bytes, ...rest }) => ({ ...rest, text: Buffer.from(bytes).toString() })),
      );
      result.outputs.push(output);
      next = step.next;
    }
    return { ...result, counters: context.counters.read() };
  }
  return { run, transform };
}

export const through = async (setup, lines, meta) => (await openPipe(setup)).run(lines, meta);

/** The record that a parser has selected, in a `Format`. */
export function formatted(parser, format) {
  const { bytes, start, end } = formatterFor(format, parser).write();
  return bytes.toString(undefined, start, end);
}

/** What `check` reports, as "severity key: reason". */
export function findingsOf(check) {
  const found = [];
  const report = (severity) => (key, reason) => found.push(`${severity} ${key}: ${reason}`);
  check({ error: report("error"), warn: report("warning") });
  return found;
}
