import { basename, resolve } from "node:path";
import { InputError } from "../../base/errors.js";
import { MAIN_CONFIG_NAME } from "../../contracts/names.js";
import { SELF_METRICS_SOURCE } from "../../sources/self-metrics/index.js";
import { untypeCounterPipes } from "./counter-pipes.js";
import { decodeConfig } from "./decode.js";
import { findingsOf } from "./entries.js";
import { checkFields, type FlowEntries } from "./fields.js";
import { extraConfigDir, extraConfigFiles, readConfigBytes } from "./files.js";
import { warnOfEmpty, warnOfMisplacedSection } from "./idle.js";
import type { LoadedConfig, Problem } from "./loaded.js";
import { findLoops, type Loops } from "./loops.js";
import { type ModuleFindings, quote, Report, Subject } from "./report.js";
import { sections, settings } from "./sections.js";
import { checkSteps } from "./steps.js";
import { homeInSections } from "./strays.js";
import { SyntaxProblem } from "./syntax.js";
import { childOf, type Node, parseTree } from "./tree.js";
import { readKeys, unknownKeys, warnOfUnknown } from "./values.js";
import { readComponents } from "./wiring.js";

/** The AWS agent passes over extra configs with these names, so a fleet may hold some that were never meant to run. */
const PASSED_OVER = /^(default|aem)$|[\s<>:'"/\\|?*]/i;

const baseNameOf = (file: string) => basename(file).slice(0, -".json".length);

function refused(name: string, report: Report, error: unknown): LoadedConfig {
  if (!(error instanceof InputError)) throw error;
  report.add("error", error instanceof SyntaxProblem ? error.at : 0, error.message);
  const nothing = {
    sources: [],
    idleSources: [],
    pipes: [],
    stalledPipes: [],
    unnamedPipes: [],
    sinks: [],
    hiddenSinks: [],
    plugins: [],
    brokenUpdaters: 0,
    skipped: [],
  };
  return { name, file: report.file, readable: false, ...nothing, modules: [], problems: report.problems };
}

/** Reads the top level, and gives its `Name`. */
function readSettings(root: Node, report: Report): string | undefined {
  const top = new Subject(report);
  const known = [...sections.map(({ key }) => key), ...Object.keys(settings)];
  for (const unknown of unknownKeys(root, known)) warnOfUnknown(unknown, top, homeInSections);
  warnOfMisplacedSection(root, report);
  const { Name, Telemetrics, PerformanceCounter, SelfUpdate } = readKeys(settings, root, top);
  const notice = (key: keyof typeof settings, fix: string) =>
    top.key(key).warn(childOf(root, key)!.keyAt, `it has no effect. ${settings[key].doc.slice(0, -1)}`, fix);
  if (Telemetrics && !Telemetrics.off)
    notice("Telemetrics", `remove it; a pipe from ${SELF_METRICS_SOURCE} sends metrics`);
  if (PerformanceCounter) notice("PerformanceCounter", "remove it; `tailrace run --listen` serves them");
  if (SelfUpdate) notice("SelfUpdate", "remove it");
  return Name?.trim() ? Name : undefined;
}

function readFlows(root: Node, report: Report, loops: Loops) {
  untypeCounterPipes(root, report);
  const flows: FlowEntries[] = [];
  const components = readComponents(root, report, (pipe, source, sink) => {
    flows.push({ pipe, source, sink });
    checkSteps({ pipe, source, sink });
    const loop = loops.get(report.file)?.get(pipe.id);
    if (!loop) return;
    const fix = "move the sink's FilePath out of the source's Directory, or narrow its FileNameFilter";
    findingsOf(pipe).error("SinkRef", `records would go round in a loop without end: ${loop}`, fix);
  });
  checkFields(flows);
  return components;
}

/** What an earlier load has led to. */
interface Learnt {
  loops: Loops;
  modules?: ModuleFindings | undefined;
}

/** Loops show only once all is loaded. Loading again leaves their pipes out, and places the errors. */
function withoutLoops(load: (learnt: Learnt) => LoadedConfig[], modules?: ModuleFindings): LoadedConfig[] {
  const configs = load({ loops: new Map(), modules });
  const loops = findLoops(configs);
  return loops.size === 0 ? configs : load({ loops, modules });
}

/** Marks an extra config, and gives the file that holds each name so far. */
type TakenNames = ReadonlyMap<string, string>;

function parse(bytes: Buffer, file: string, learnt: Learnt, takenNames?: TakenNames): LoadedConfig {
  const { text, doubt } = decodeConfig(bytes);
  const report = new Report(file, text, learnt.modules);
  if (doubt) new Subject(report).warn(doubt.at, doubt.reason, "check this character, and save the file as UTF-8");
  let name = takenNames ? baseNameOf(file) : MAIN_CONFIG_NAME;
  try {
    const root = parseTree(text, report);
    const written = readSettings(root, report);
    if (takenNames) {
      const [wanted, at] = [written ?? name, childOf(root, "Name")?.at ?? root.at];
      const holder = takenNames.get(wanted);
      if (holder) throw new SyntaxProblem(at, `${holder} already has the name ${quote(wanted)}`, "set another Name");
      if (/[/\\]/.test(wanted)) throw new SyntaxProblem(at, "the Name has a slash in it", "remove the slash");
      name = wanted;
    }
    const flows = readFlows(root, report, learnt.loops);
    return { name, file, readable: true, ...flows, modules: [...report.modules], problems: report.problems };
  } catch (error) {
    return refused(name, report, error);
  }
}

export const parseConfig = (bytes: Buffer, file: string, takenNames?: TakenNames): LoadedConfig =>
  withoutLoops((learnt) => [parse(bytes, file, learnt, takenNames)])[0]!;

function loadFile(file: string, learnt: Learnt, takenNames?: TakenNames): LoadedConfig {
  try {
    return parse(readConfigBytes(file), file, learnt, takenNames);
  } catch (error) {
    return refused(takenNames ? baseNameOf(file) : MAIN_CONFIG_NAME, new Report(file), error);
  }
}

/** Reads one file as the main config. Whatever is wrong with it is in `problems`. */
export const loadConfig = (file: string): LoadedConfig =>
  withoutLoops((learnt) => [loadFile(resolve(file), learnt)])[0]!;

/** The main config, then `configs/*.json` beside it. A file is known by `file`: a broken one cannot tell its name. */
export function loadConfigs(mainFile: string, modules?: ModuleFindings): LoadedConfig[] {
  const configs = withoutLoops((learnt) => loadFiles(resolve(mainFile), learnt), modules);
  warnOfEmpty(configs);
  return configs;
}

function loadFiles(mainFile: string, learnt: Learnt): LoadedConfig[] {
  const main = loadFile(mainFile, learnt);
  const configs = [main];
  const takenNames = new Map([[main.name, main.file]]);
  const note = (severity: Problem["severity"], file: string, message: string) =>
    main.problems.push({ severity, file, line: 1, column: 1, message });
  try {
    for (const file of extraConfigFiles(main.file)) {
      if (PASSED_OVER.test(baseNameOf(file))) {
        const fix = 'to run it, give it a name without spaces or any of <>:\'"\\|?*, other than "default" and "aem"';
        note("warning", file, `the file is passed over because of its name. Fix: ${fix}`);
        continue;
      }
      const config = loadFile(file, learnt, takenNames);
      if (config.readable) takenNames.set(config.name, file);
      configs.push(config);
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    note("error", extraConfigDir(main.file), error.message);
  }
  return configs;
}
