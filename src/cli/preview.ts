import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { loadConfig } from "../agent/config/load.js";
import { describeProblem, errorsIn, type LoadedConfig } from "../agent/config/loaded.js";
import { InputError } from "../base/errors.js";
import { onWindows } from "../base/on-windows.js";
import { printable, printableJson } from "../base/printable.js";
import { countOf } from "../base/units.js";
import type { Configured } from "../contracts/declaration.js";
import type { Flow } from "../contracts/transform.js";
import { plainPipe } from "../pipes/index.js";
import { CommandError, EXIT_USAGE } from "./exit.js";
import { bearsOn, findSource, flowsFrom, type LogFile, OfflineRun, type Outcome, useOneOf } from "./offline/flows.js";
import { scratchFile } from "./offline/scratch.js";
import { note, print } from "./terminal.js";

export interface PreviewFlags {
  config: string;
  source?: string;
  sink?: string;
  json?: boolean;
  strict?: boolean;
}

/** How much of a set-aside record is shown. */
const EXCERPT_BYTES = 200;

/** Every pipe from the source to the one sink, as each of them delivers. */
function findFlows(config: LoadedConfig, source: Configured, wanted: string | undefined): Flow[] {
  const all = flowsFrom(config, source);
  const sinkIds = all.map(({ sink }) => sink.id);
  const id = wanted ?? sinkIds[0];
  const flows = all.filter(({ sink }) => sink.id === id);
  if (flows.length > 0) {
    if (!wanted && flows.length < all.length) note(`showing sink "${id}"; --sink chooses another`);
    return flows;
  }
  if (wanted || errorsIn(config).length > 0) {
    const reason = `no working pipe leads from source "${source.id}" to ${wanted ? `a sink "${wanted}"` : "a sink"}`;
    throw new InputError(reason, sinkIds.length > 0 ? useOneOf(sinkIds) : "add one, or mend the errors above");
  }
  note("the source has no pipe, so its records are shown as plain text");
  const plain = { id: "", type: "Console", options: { OversizeRecords: "split" } };
  return [{ source, pipe: { id: "", type: plainPipe.type, options: {} }, sink: plain }];
}

/** Standard input is read to its end first, as a reader looks ahead and back in its file. */
async function logFileOf(named: string | undefined): Promise<LogFile> {
  if (named !== undefined && named !== "-" && named !== "/dev/stdin") return { path: named };
  if (process.stdin.isTTY) note(`reading lines until ${onWindows ? "Ctrl+Z" : "Ctrl+D"}`);
  const path = scratchFile();
  await pipeline(process.stdin, createWriteStream(path));
  return { path, alias: "stdin" };
}

function lineOf(record: string, json: boolean): string {
  if (json) return printableJson(JSON.stringify(record));
  // A file or a pipe gets the exact bytes; a terminal must not obey them.
  return process.stdout.isTTY ? record.split(/\r?\n/).map(printable).join("\n") : record;
}

async function show({ records, setAside }: Outcome, json: boolean): Promise<void> {
  await print(records.map((record) => `${lineOf(record, json)}\n`).join(""));
  for (const { origin, reason, bytes, unworked } of setAside) {
    const excerpt = `: ${Buffer.from(bytes.subarray(0, EXCERPT_BYTES))}${bytes.length > EXCERPT_BYTES ? "..." : ""}`;
    note(`${origin}: set aside, as ${reason}${unworked?.withheld ? "" : excerpt}`);
  }
}

/** Runs one file, or standard input, through the source's own reader and the pipe's own transform. */
export async function preview(file: string | undefined, flags: PreviewFlags): Promise<void> {
  const config = loadConfig(flags.config);
  for (const problem of config.problems) note(describeProblem(problem));
  if (!config.readable) throw new CommandError("the config cannot be read", EXIT_USAGE);
  const flows = findFlows(config, findSource(config, flags.source, "--source"), flags.sink);

  const run = new OfflineRun(config, flows, note);
  for await (const outcome of run.read(await logFileOf(file))) await show(outcome, flags.json === true);

  const { sent, filtered, setAside, unparsed, warnings } = run.counters.read();
  if (sent === 0 || filtered + setAside + unparsed > 0) {
    note(`records: ${sent} shown, ${filtered} filtered out, ${setAside} set aside, ${unparsed} without time or fields`);
  }
  if (warnings > 0) note(`warnings: ${warnings} in all; each kind is shown once`);
  const warned = Math.max(warnings, run.faults.size) + config.problems.filter((each) => bearsOn(flows, each)).length;
  if (flags.strict && warned + setAside > 0) {
    throw new CommandError(
      `--strict fails on ${countOf(warned, "warning")} and ${countOf(setAside, "set-aside record")}`,
    );
  }
}
