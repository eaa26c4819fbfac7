import { loadConfig } from "../agent/config/load.js";
import { describeProblem, errorsIn, type LoadedConfig, type Problem } from "../agent/config/loaded.js";
import { InputError } from "../base/errors.js";
import { type Log, logTo } from "../base/log/log.js";
import { countOf } from "../base/units.js";
import { Counters } from "../contracts/counters.js";
import type { Configured } from "../contracts/declaration.js";
import { Guard } from "../contracts/guard.js";
import { componentKey } from "../contracts/names.js";
import type { Flow, Transform, TransformContext } from "../contracts/transform.js";
import { plainPipe } from "../pipes/index.js";
import { createTransform } from "../runtime/flow/transform.js";
import { sources } from "../sources/index.js";
import { Batch } from "../transport/batch/batch.js";
import { CommandError, EXIT_USAGE } from "./exit.js";
import { print, printable, printableJson } from "./terminal.js";

export interface PreviewFlags {
  config: string;
  source: string;
  sink?: string;
  json?: boolean;
  strict?: boolean;
}

/** How much of a set-aside record is shown. */
const EXCERPT_BYTES = 200;

const note = (message: string) => process.stderr.write(`${printable(message)}\n`);
const oneOf = (ids: string[]) => `use one of: ${[...new Set(ids)].join(", ")}`;

function findSource(config: LoadedConfig, id: string): Configured {
  const all = [...config.sources, ...config.idleSources];
  const source = all.find((each) => each.id === id);
  if (source && sources.get(source.type).preview) return source;
  const ids = all.filter(({ type }) => sources.get(type).preview).map((each) => each.id);
  const fix = ids.length > 0 ? oneOf(ids) : "add a file source to the config";
  if (source) throw new InputError(`source "${id}" is a ${source.type}, which reads no file`, fix);
  if (config.skipped.some((each) => each.kind === "source" && each.id === id)) {
    throw new CommandError(`source "${id}" cannot run, for the reason above`, EXIT_USAGE);
  }
  throw new InputError(`no source has the Id "${id}"`, fix);
}

/** Every pipe from the source to the one sink, as each of them delivers. */
function findFlows(config: LoadedConfig, source: Configured, wanted: string | undefined): Flow[] {
  const pipes = config.pipes.filter((pipe) => pipe.source === source.id);
  const sinkIds = pipes.map(({ sink }) => sink);
  const id = wanted ?? sinkIds[0];
  const sink = config.sinks.find((each) => each.id === id && sinkIds.includes(id));
  if (sink) {
    if (!wanted && new Set(sinkIds).size > 1) note(`showing sink "${id}"; --sink chooses another`);
    return pipes.filter((pipe) => pipe.sink === id).map((pipe) => ({ source, pipe, sink }));
  }
  if (wanted || errorsIn(config).length > 0) {
    const reason = `no working pipe leads from source "${source.id}" to ${wanted ? `a sink "${wanted}"` : "a sink"}`;
    throw new InputError(reason, sinkIds.length > 0 ? oneOf(sinkIds) : "add one, or mend the errors above");
  }
  note("the source has no pipe, so its records are shown as plain text");
  const plain = { id: "", type: "Console", options: { OversizeRecords: "split" } };
  return [{ source, pipe: { id: "", type: plainPipe.type, options: {} }, sink: plain }];
}

/** Says each kind of thing once. Messages that differ only in their digits are one kind. `faults` collects the warnings. */
function briefLog(faults: Set<string>): Log {
  const said = new Set<string>();
  return logTo((level, message) => {
    const kind = message.replace(/\d+/g, "");
    if (level === "debug" || said.has(kind)) return;
    said.add(kind);
    if (level !== "info") faults.add(kind);
    note(`${level === "warn" ? "warning" : level}: ${message}`);
  });
}

/** A problem's component and key. */
const SUBJECT = /^(source|pipe|sink) (".*?")(?:, (\w+))?/;
const SHAPES_RECORDS = /^(?:Format|PartitionKey|LogStream)$|Decoration/;

/** Whether a problem of the config bears on what is shown. Where the source looks and where the sink sends do not. */
function bearsOn(flows: Flow[], { message }: Problem): boolean {
  const [, kind, id, key] = SUBJECT.exec(message) ?? [];
  if (!key || !flows.some((flow) => JSON.stringify(flow[kind as keyof Flow].id) === id)) return false;
  return kind === "sink" ? SHAPES_RECORDS.test(key) : key !== "Directory";
}

function lineOf(record: string, json: boolean): string {
  if (json) return printableJson(JSON.stringify(record));
  // A file or a pipe gets the exact bytes; a terminal must not obey them.
  return process.stdout.isTTY ? record.split(/\r?\n/).map(printable).join("\n") : record;
}

async function show(input: Batch, transform: Transform, counters: Counters, json: boolean): Promise<void> {
  for (let from = 0; from < input.count; ) {
    const { next, output, count, setAside } = transform.run(input, from, 0);
    const records = Batch.from(output);
    let text = "";
    for (let index = 0; index < records.count; index++) {
      if (!records.isDone(index)) text += `${lineOf(records.text(index), json)}\n`;
    }
    await print(text);
    for (const { origin, reason, bytes } of setAside) {
      const excerpt = Buffer.from(bytes.subarray(0, EXCERPT_BYTES)).toString();
      note(`${origin}: set aside, as ${reason}: ${excerpt}${bytes.length > EXCERPT_BYTES ? "..." : ""}`);
    }
    counters.add("sent", count);
    counters.add("setAside", setAside.length);
    from = next;
  }
}

/** Runs one file through the source's own reader and the pipe's own transform. */
export async function preview(file: string, flags: PreviewFlags): Promise<void> {
  const config = loadConfig(flags.config);
  for (const problem of config.problems) note(describeProblem(problem));
  if (!config.readable) throw new CommandError("the config cannot be read", EXIT_USAGE);
  const source = findSource(config, flags.source);
  const flows = findFlows(config, source, flags.sink);

  const counters = new Counters();
  const faults = new Set<string>();
  const key = componentKey(config.name, source.id);
  const context: TransformContext = { id: source.id, key, log: briefLog(faults), counters, guard: new Guard() };
  const transforms = await Promise.all(flows.map((flow) => createTransform(flow, context)));
  for await (const packed of sources.get(source.type).preview!(source.options, file, context)) {
    const input = Batch.from(packed);
    for (const transform of transforms) await show(input, transform, counters, flags.json === true);
  }

  const { sent, filtered, setAside, unparsed, warnings } = counters.read();
  if (sent === 0 || filtered + setAside + unparsed > 0) {
    note(`records: ${sent} shown, ${filtered} filtered out, ${setAside} set aside, ${unparsed} without time or fields`);
  }
  if (warnings > 0) note(`warnings: ${warnings} in all; each kind is shown once`);
  const warned = Math.max(warnings, faults.size) + config.problems.filter((each) => bearsOn(flows, each)).length;
  if (flags.strict && warned + setAside > 0) {
    throw new CommandError(
      `--strict fails on ${countOf(warned, "warning")} and ${countOf(setAside, "set-aside record")}`,
    );
  }
}
