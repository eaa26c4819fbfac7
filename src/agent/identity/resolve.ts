// Decides whose state each configured component goes on with. Sinks are known by where they deliver, sources by what
// they read, and pipes by their two ends; an id decides only where those do not. A wrong match could skip records and a
// missed one only repeats some, so doubt ends in no match.
import { componentKey } from "../../contracts/names.js";
import type { LoadedConfig } from "../config/loaded.js";
import { describeSink, describeSource } from "./describe.js";
import type { Identities, Known, KnownLink, KnownSink, KnownSource } from "./known.js";
import { type Resolved as ResolvedLink, resolveLinks } from "./links.js";
import { match } from "./match.js";
import { departed, freshName, sameId } from "./names.js";

export interface Resolution {
  identities: Identities;
  /** The names of the configured components' state, by component key. */
  sources: Map<string, string>;
  sinks: Map<string, string>;
  links: ResolvedLink[];
}

type Placed = Omit<Known, "name">;

const placed = ({ name, file }: LoadedConfig, id: string): Placed => ({ config: name, file, id });
const namesByKey = (known: readonly Known[]) =>
  new Map(known.filter(({ absent }) => !absent).map(({ config, id, name }) => [componentKey(config, id), name]));

/** A broken component cannot say what it reads or where it delivers, so it keeps what its id had. */
function keptForBroken<T extends Known>(known: readonly T[], kind: string, configs: readonly LoadedConfig[]): T[] {
  return known.filter(
    (old) =>
      !old.absent &&
      configs.some(({ name, file, readable, skipped }) =>
        readable
          ? name === old.config && skipped.some((each) => each.kind === kind && each.id === old.id)
          : file === old.file,
      ),
  );
}

function resolveSinks(known: readonly KnownSink[], configs: readonly LoadedConfig[]): KnownSink[] {
  const fresh = configs.flatMap((config) =>
    config.sinks.map((sink) => ({ ...placed(config, sink.id), ...describeSink(sink) })),
  );
  // An id counts for nothing where its destination has passed to another sink.
  const hasMoved = (old: KnownSink) =>
    fresh.some(
      (sink) =>
        sink.destination === old.destination &&
        !known.some((own) => own.destination === sink.destination && sameId(sink, own)),
    );
  // Nor where it was pasted onto another sink, which hides the first.
  const hidden = configs.flatMap(({ hiddenSinks }) => hiddenSinks.map(describeSink));
  const kept = keptForBroken(known, "sink", configs).filter((old) => !hasMoved(old));
  const open = known.filter((old) => !kept.includes(old));
  const pairs = match(fresh, open, [
    (a, b) => a.destination === b.destination && sameId(a, b),
    (a, b) => a.destination === b.destination && a.settings === b.settings,
    (a, b) => a.destination === b.destination,
    (a, b, rivals) =>
      sameId(a, b) && ![...rivals.fresh, ...hidden].some((other) => other.destination === b.destination),
  ]);
  const taken = new Set(known.map(({ name }) => name));
  const present = fresh.map((sink) => ({ ...sink, name: pairs.get(sink)?.name ?? freshName(sink, taken) }));
  return [...kept, ...present, ...departed(open, pairs)];
}

function resolveSources(
  known: readonly KnownSource[],
  configs: readonly LoadedConfig[],
  sinkNames: ReadonlyMap<string, string>,
  links: readonly KnownLink[],
): KnownSource[] {
  const fresh = configs.flatMap((config) =>
    [...config.sources, ...config.idleSources].map((source) => ({
      ...placed(config, source.id),
      ...describeSource(source),
      sinks: [...config.pipes, ...config.stalledPipes]
        .filter((pipe) => pipe.source === source.id)
        .flatMap((pipe) => sinkNames.get(componentKey(config.name, pipe.sink)) ?? []),
      skipsWhatExists:
        "InitialPosition" in source.options && !["0", "Timestamp"].includes(source.options.InitialPosition as string),
    })),
  );
  type Fresh = (typeof fresh)[number];
  const samePlace = (a: Fresh, b: KnownSource) => a.kind === b.kind && a.place === b.place;
  const sameReading = (a: Fresh, b: KnownSource) => samePlace(a, b) && a.selection === b.selection;
  const shareSink = (a: Fresh, b: KnownSource) => a.sinks.some((sink) => b.sinks.includes(sink));
  // What was held for a sink that was broken may be for any sink that is there now.
  const fedUnknownSink = ({ name }: KnownSource) => links.some(({ source, sink }) => source === name && !sink);
  // An id counts for nothing where its files have passed to another source.
  const hasMoved = (old: KnownSource) =>
    fresh.some((each) => sameReading(each, old) && !known.some((own) => sameReading(each, own) && sameId(each, own)));
  // One that only needs Windows is listed as skipped too.
  const kept = keptForBroken(known, "source", configs).filter(
    (old) => !fresh.some((each) => sameId(each, old)) && !hasMoved(old),
  );
  const open = known.filter((old) => !kept.includes(old));
  const pairs = match(fresh, open, [
    (a, b) => sameReading(a, b) && shareSink(a, b) && sameId(a, b),
    (a, b) => sameReading(a, b) && shareSink(a, b),
    (a, b) => sameReading(a, b) && sameId(a, b),
    (a, b) => samePlace(a, b) && sameId(a, b),
    (a, b) => samePlace(a, b) && a.place !== "" && shareSink(a, b),
    // Its sinks have had none of this. So one that would read it all by itself is left to do that.
    (a, b) => sameReading(a, b) && (a.skipsWhatExists || a.sinks.length === 0 || fedUnknownSink(b)),
    (a, b) => a.kind === b.kind && sameId(a, b) && !hasMoved(b) && !open.some((own) => sameReading(a, own)),
  ]);

  const taken = new Set(known.map(({ name }) => name));
  const present = fresh.map((source) => {
    const { skipsWhatExists: _, ...described } = source;
    const old = pairs.get(source);
    // A source that has lost its pipes to a slip is still known by the sinks that it fed.
    const sinks = source.sinks.length > 0 ? source.sinks : (old?.sinks ?? []);
    const { positioned, since } = old ?? {};
    const name = old?.name ?? freshName(source, taken);
    return { ...described, sinks, name, positioned, since: positioned ? undefined : since };
  });
  return [...kept, ...present, ...departed(open, pairs)];
}

/** Notes since when each source has been broken, and passes that on to the new ones, as a mend may change an id too. */
function resolveUnborn(known: Identities | undefined, configs: readonly LoadedConfig[], all: KnownSource[]) {
  const before = known?.unborn ?? [];
  const unborn = configs.flatMap(({ name: config, skipped, readable }) => {
    if (!readable) return before.filter((old) => old.config === config);
    const broken = skipped.filter(({ kind }) => kind === "source").map(({ id }) => ({ config, id }));
    return broken
      .filter((each) => !all.some((source) => !source.absent && sameId(source, each)))
      .map((each) => ({ ...each, since: before.find((old) => sameId(old, each))?.since ?? Date.now() }));
  });
  const mended = before.filter((old) => !unborn.some((each) => sameId(each, old)));
  for (const source of all.filter(({ positioned, absent }) => !positioned && !absent)) {
    const times = mended.filter(({ config }) => config === source.config).map(({ since }) => since);
    if (times.length > 0) source.since ??= Math.min(...times);
  }
  return unborn;
}

/** It changes nothing. `known` is undefined for a state directory that has no identities yet. */
export function resolve(known: Identities | undefined, configs: readonly LoadedConfig[]): Resolution {
  const knownSinks = resolveSinks(known?.sinks ?? [], configs);
  const sinks = namesByKey(knownSinks);
  const knownSources = resolveSources(known?.sources ?? [], configs, sinks, known?.links ?? []);
  const sources = namesByKey(knownSources);
  const { links, all } = resolveLinks(known?.links, configs, sources, sinks);
  const identities = { file: configs[0]?.file ?? "", sources: knownSources, sinks: knownSinks, links: all };
  return { identities: { ...identities, unborn: resolveUnborn(known, configs, knownSources) }, sources, sinks, links };
}
