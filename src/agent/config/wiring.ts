// Joins a config's components, and keeps only what can run. A component that fails because another did gets no error
// of its own.

import { onWindows } from "../../base/on-windows.js";
import type { Configured } from "../../contracts/declaration.js";
import type { ActorKind } from "../../contracts/status.js";
import { emfPipe } from "../../pipes/emf.js";
import { plainPipe } from "../../pipes/index.js";
import { type FormatOptions, wantsFields } from "../../records/formats/options.js";
import { hasOnlyMessage, type ParserOptions } from "../../records/parsers/options.js";
import { SELF_METRICS_SOURCE } from "../../sources/self-metrics/index.js";
import { configured, Directory, type Entry, findingsOf, nameIn, readSection } from "./entries.js";
import type { ConfiguredPipe, ConfiguredSink, LoadedConfig, SkippedComponent, StalledPipe } from "./loaded.js";
import { quote, type Report, Subject } from "./report.js";
import { credentialSection, pipeSection, sinkSection, sourceSection, updaterSection } from "./sections.js";
import { namesSteps } from "./steps.js";
import type { Node } from "./tree.js";
import { readValues } from "./values.js";

type Components = Omit<LoadedConfig, "name" | "file" | "readable" | "modules" | "problems">;
type SourceEntry = Entry<(typeof sourceSection.registry.all)[number]>;
type SinkEntry = Entry<(typeof sinkSection.registry.all)[number]>;

const lacksWindows = ({ declaration }: SourceEntry) => declaration?.windowsOnly && !onWindows;

/** Gives each pipe an id that no other has, and that stays the same as long as the pipes before it do. */
function namePipes(pipes: readonly Entry[]): void {
  const written = new Set(pipes.map(({ id }) => id));
  const taken = new Set<string>();
  const counts = new Map<string, number>();
  for (const pipe of pipes) {
    const base = pipe.id || `${nameIn(pipe.node, "SourceRef")}-to-${nameIn(pipe.node, "SinkRef")}`;
    let [id, count] = [base, counts.get(base) ?? 1];
    while (taken.has(id) || (id !== pipe.id && written.has(id))) id = `${base}-${++count}`;
    if (pipe.id && id !== pipe.id) {
      findingsOf(pipe).warn(
        "Id",
        `an earlier pipe has it too, so this one runs as ${quote(id)}`,
        "give each its own Id",
      );
    }
    counts.set(base, count);
    taken.add(id);
    pipe.id = id;
  }
}

function withCredentials(entry: Entry, credentials: Directory): ConfiguredSink | undefined {
  const usesThem = entry.declaration?.options.CredentialRef && nameIn(entry.node, "CredentialRef");
  if (!usesThem) return configured(entry);
  const named = credentials.resolve(entry, "CredentialRef");
  const found = named && configured(named);
  if (named && !found) entry.subject.errors.push(`its credentials ${quote(named.id)} have an error`);
  const component = configured(entry);
  return component && { ...component, credentials: found };
}

function builtInSource(report: Report): SourceEntry {
  const declaration = sourceSection.registry.get(SELF_METRICS_SOURCE);
  const [node, subject] = [{ key: "", keyAt: 0, at: 0 }, new Subject(report, `source "${SELF_METRICS_SOURCE}"`)];
  const options = readValues(declaration.options, node, subject);
  return { id: SELF_METRICS_SOURCE, type: SELF_METRICS_SOURCE, node, subject, declaration, options };
}

/** The pipe as it will run, or else why it will not. */
function connect(pipe: Entry, source: SourceEntry | undefined, sink: SinkEntry | undefined): ConfiguredPipe | string {
  const own = configured(pipe);
  if (!own || !source || !sink) return pipe.subject.errors[0]!;
  const { warn } = findingsOf(pipe);
  const takesMetrics = sink.declaration?.metrics;
  if (takesMetrics && source.declaration?.emits === "records") {
    const reason = `a ${sink.type} sink takes only metrics, and source ${quote(source.id)} gives log records`;
    warn(
      "SinkRef",
      `${reason}, so the pipe is left out`,
      "use a CloudWatchLogs sink; an EMFPipe makes metrics of logs",
    );
    return reason;
  }
  if (!configured(source) || lacksWindows(source)) return `its source ${quote(source.id)} cannot run`;
  if (!configured(sink)) return `its sink ${quote(sink.id)} cannot run`;
  const needsFields = own.type === emfPipe.type || wantsFields(sink.options as FormatOptions);
  const mayGetFields = source.declaration?.fieldNames || own.options.Steps;
  if (needsFields && !mayGetFields && hasOnlyMessage(source.options as ParserOptions)) {
    warn(
      "SourceRef",
      `source ${quote(source.id)} has no ExtractionPattern, so sink ${quote(sink.id)} gets only the field Message`,
      "add one with named groups, or send plain text",
    );
  }
  const ends = { source: source.id, sink: sink.id };
  if (!takesMetrics || own.type === plainPipe.type) return { ...own, ...ends };
  warn("Type", "it has no effect on the way to a metric sink", "remove it");
  return { ...own, type: plainPipe.type, ...ends };
}

/** Sees each pipe that has both its ends, before they are joined. An error that it gives the pipe leaves that out. */
export type FlowCheck = (pipe: Entry, source: Entry, sink: Entry) => void;

export function readComponents(root: Node, report: Report, checkFlow?: FlowCheck): Components {
  const skipped: SkippedComponent[] = [];
  const skip = (kind: ActorKind, { id, type }: Entry, reason: string) => skipped.push({ id, kind, type, reason });

  const credentials = new Directory(credentialSection, readSection(credentialSection, root, report), "first");
  const updaterEntries = readSection(updaterSection, root, report);
  const plugins = updaterEntries.flatMap(
    (entry) => withCredentials({ ...entry, id: entry.id || entry.type }, credentials) ?? [],
  );
  const brokenUpdaters = updaterEntries.filter(({ subject }) => subject.errors.length > 0).length;
  const sinkEntries = readSection(sinkSection, root, report);
  const sinkDirectory = new Directory(sinkSection, sinkEntries, "last");
  const sinks = sinkDirectory.entries.flatMap((entry) => withCredentials(entry, credentials) ?? []);
  const hiddenSinks = sinkEntries.flatMap((entry) =>
    sinkDirectory.entries.includes(entry) ? [] : (configured(entry) ?? []),
  );

  const pipeEntries = readSection(pipeSection, root, report);
  namePipes(pipeEntries);
  const namedIn = (key: string) => new Set(pipeEntries.map(({ node }) => nameIn(node, key)));
  const [namedSources, namedSinks] = [namedIn("SourceRef"), namedIn("SinkRef")];
  const sourceEntries = readSection(sourceSection, root, report);
  if (namedSources.has(SELF_METRICS_SOURCE) && !sourceEntries.some(({ id }) => id === SELF_METRICS_SOURCE)) {
    sourceEntries.push(builtInSource(report));
  }
  const sourceDirectory = new Directory(sourceSection, sourceEntries, "last");

  const pipes: ConfiguredPipe[] = [];
  const stalledPipes: StalledPipe[] = [];
  const stall = ({ id, type, options, node }: Entry, reason: string) =>
    stalledPipes.push({
      id,
      type,
      options,
      source: nameIn(node, "SourceRef"),
      sink: nameIn(node, "SinkRef"),
      hasSteps: namesSteps(node),
      reason,
    });
  const flows = new Set<string>();
  /** Whether a reference that leads nowhere may have been meant for a component that no pipe names. */
  let hasLooseEnds = false;
  for (const entry of pipeEntries) {
    const { error, warn } = findingsOf(entry);
    const hasSource = nameIn(entry.node, "SourceRef") !== "";
    const source = hasSource ? sourceDirectory.resolve(entry, "SourceRef") : undefined;
    const sink = nameIn(entry.node, "SinkRef") ? sinkDirectory.resolve(entry, "SinkRef") : undefined;
    hasLooseEnds ||= !source || !sink;
    if (!sink && entry.subject.errors.length === 0) error("SinkRef", "it is blank", "name a sink");
    if (entry.subject.errors.length === 0) {
      if (!hasSource) warn(undefined, "it has no SourceRef, so it carries nothing", "add one, or remove the pipe");
      const endsInRetiredSink = !sink?.declaration && sink?.subject.errors.length === 0;
      if (!hasSource) stall(entry, "it has no SourceRef. Fix: add one, or remove the pipe");
      if (!hasSource || endsInRetiredSink) continue;
    }
    if (source && sink) checkFlow?.(entry, source, sink);
    const pipe = connect(entry, source, sink);
    if (typeof pipe === "string") {
      skip("pipe", entry, pipe);
      if ([entry, source, sink].some((each) => each?.subject.errors.length)) stall(entry, pipe);
      continue;
    }
    const flow = JSON.stringify({ ...pipe, id: "" });
    if (flows.has(flow)) warn(undefined, "an earlier pipe does the same, so records arrive twice", "remove one");
    flows.add(flow);
    pipes.push(pipe);
  }

  for (const entry of sinkDirectory.entries) {
    const [error] = entry.subject.errors;
    if (error) skip("sink", entry, error);
    else if (entry.declaration && !namedSinks.has(entry.id) && !hasLooseEnds) {
      findingsOf(entry).warn(undefined, "no pipe leads to it", "add a pipe with this SinkRef, or remove the sink");
    }
  }

  const piped = new Set(pipes.map(({ source }) => source));
  const [sources, idleSources]: [Configured[], Configured[]] = [[], []];
  for (const entry of sourceDirectory.entries) {
    const source = configured(entry);
    const { warn } = findingsOf(entry);
    if (source) (piped.has(entry.id) ? sources : idleSources).push(source);
    if (!source) skip("source", entry, entry.subject.errors[0]!);
    else if (lacksWindows(entry)) {
      warn("SourceType", `a ${entry.type} needs Windows, so it is left out here`, "run this config on Windows");
      skip("source", entry, "it needs Windows");
    } else if (!piped.has(entry.id) && entry.id !== SELF_METRICS_SOURCE) {
      const fix =
        namedSources.has(entry.id) || hasLooseEnds ? "mend its pipe or sink" : "add a pipe with this SourceRef";
      warn(undefined, "it has no working pipe, so nothing of it is sent", fix);
    }
  }
  const unnamedPipes = pipeEntries.filter(({ node }) => !nameIn(node, "Id")).map(({ id }) => id);
  return {
    sources,
    idleSources,
    pipes,
    stalledPipes,
    unnamedPipes,
    sinks,
    hiddenSinks,
    plugins,
    brokenUpdaters,
    skipped,
  };
}
