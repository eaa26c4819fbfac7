// `tailrace test`.
import { existsSync, utimesSync, writeFileSync } from "node:fs";
import { EOL } from "node:os";
import { dirname, resolve } from "node:path";
import { loadConfig } from "../../agent/config/load.js";
import { describeProblem, errorsIn, type LoadedConfig } from "../../agent/config/loaded.js";
import { quote, Subject, suggest } from "../../agent/config/report.js";
import { InputError } from "../../base/errors.js";
import { countOf } from "../../base/units.js";
import type { Flow } from "../../contracts/transform.js";
import { CommandError, EXIT_FAILURE, EXIT_USAGE } from "../exit.js";
import { bearsOn, findSource, flowsFrom, OfflineRun } from "../offline/flows.js";
import { scratchFile } from "../offline/scratch.js";
import { printLines } from "../terminal.js";
import { diff } from "./compare.js";
import { type Case, type CaseFile, readCaseFile } from "./file.js";

const CASES_ENDING = /\.tests?\.json$/i;

/** `named` is a file of cases, or a config that has one beside it. */
function openCases(named: string, configFlag: string | undefined): { file: CaseFile; configFile: string | undefined } {
  const file = readCaseFile(named);
  if (file) {
    const written = file.config && resolve(dirname(named), file.config.value);
    const beside = CASES_ENDING.test(named) ? named.replace(CASES_ENDING, ".json") : undefined;
    return { file, configFile: configFlag ?? written ?? (beside && existsSync(beside) ? beside : undefined) };
  }
  const wanted = `${named.replace(/\.json$/i, "")}.test.json`;
  const beside = existsSync(wanted) ? readCaseFile(wanted) : undefined;
  if (beside) return { file: beside, configFile: configFlag ?? named };
  const fix = `write them in ${wanted}; "tailrace test --help" shows how`;
  throw new InputError(`${named} is a config, and has no cases beside it`, fix);
}

/** The flows to the sinks that the case names. */
function flowsOf({ subject, at, source: named, expect }: Case, config: LoadedConfig): Flow[] {
  try {
    const source = findSource(config, named?.value, '"Source"');
    // The lines are text already, whatever the real files are in.
    const flows = flowsFrom(config, { ...source, options: { ...source.options, Encoding: undefined } });
    const ids = [...new Set(flows.map(({ sink }) => sink.id))];
    for (const { sink } of expect.filter(({ sink }) => !ids.includes(sink.value))) {
      const reason = `no pipe leads from source ${quote(source.id)} to a sink ${quote(sink.value)}`;
      subject.key("Expect").error(sink.at, reason, ids.length > 0 ? suggest(sink.value, ids) : "add one");
    }
    return flows.filter(({ sink }) => expect.some((each) => each.sink.value === sink.id));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return subject.error(named?.at ?? at, error.reason, error.fix) ?? [];
  }
}

async function runCase(each: Case, config: LoadedConfig, flows: Flow[], path: string) {
  writeFileSync(path, each.lines.map((line) => `${line}\n`).join(""));
  if (each.time) utimesSync(path, new Date(each.time), new Date(each.time));
  const alias = resolve(String(flows[0]!.source.options.Directory ?? ""), each.file);
  const [notes, setAside]: [string[], string[]] = [[], []];
  const got = new Map(flows.map((flow) => [flow, [] as string[]]));
  const run = new OfflineRun(config, flows, (message) => notes.push(message));
  for await (const outcome of run.read({ path, alias, readAt: each.time })) {
    // The lines of a record are joined as the platform does it, and a case is to pass on any.
    for (const record of outcome.records) got.get(outcome.flow)!.push(record.replaceAll(EOL, "\n"));
    for (const { origin, reason } of outcome.setAside) setAside.push(`  ${origin}: ${reason}`);
  }
  const faults = each.expect.flatMap(({ sink, records }) => {
    const lines = diff(
      records,
      flows.flatMap((flow) => (flow.sink.id === sink.value ? got.get(flow)! : [])),
    );
    return lines.length > 0 ? [`sink ${quote(sink.value)} (- expected, + got):`, ...lines] : [];
  });
  if (setAside.length !== each.setAside) {
    faults.push(`${countOf(setAside.length, "record")} set aside, and SetAside is ${each.setAside}`, ...setAside);
  }
  return { faults, notes };
}

export async function runCases(files: readonly string[], configFlag: string | undefined): Promise<void> {
  process.env.AWS_EC2_METADATA_DISABLED = "true";
  const path = scratchFile();
  const count = { passed: 0, failed: 0, unusable: 0 };
  for (const { file, configFile } of files.map((named) => openCases(named, configFlag))) {
    const { report, cases } = file;
    if (!configFile && report.problems.length === 0) {
      new Subject(report).error(0, "the file names no config", 'add "Config": "appsettings.json", or use --config');
    }
    const config = configFile && report.problems.length === 0 ? loadConfig(configFile) : undefined;
    const errors = config ? errorsIn(config) : [];
    const flows = config && errors.length === 0 ? cases.map((each) => flowsOf(each, config)) : [];
    if (!config || errors.length + report.problems.length > 0) {
      await printLines([...errors, ...report.problems].map(describeProblem));
      count.unusable++;
      continue;
    }
    await printLines(config.problems.filter((problem) => bearsOn(flows.flat(), problem)).map(describeProblem));
    for (const [index, each] of cases.entries()) {
      const { faults, notes } = await runCase(each, config, flows[index]!, path);
      count[faults.length > 0 ? "failed" : "passed"]++;
      const head = `${faults.length > 0 ? "FAIL" : "ok  "}  ${report.file}:${report.lineOf(each.at)}: ${each.name}`;
      await printLines([head, ...[...faults, ...notes].map((line) => `      ${line}`)]);
    }
  }
  await printLines([`${countOf(count.passed, "case")} passed, ${count.failed} failed.`]);
  if (count.unusable > 0) {
    throw new CommandError(`the cases of ${countOf(count.unusable, "file")} cannot run, as said above`, EXIT_USAGE);
  }
  if (count.failed > 0) process.exitCode = EXIT_FAILURE;
}
