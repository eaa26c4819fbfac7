// Which pipe of the last config each configured one is.

import { nearest } from "../../base/nearest.js";
import { componentKey } from "../../contracts/names.js";
import { effectsOf, stepsOf } from "../../pipes/steps/index.js";
import type { ConfiguredPipe, LoadedConfig, StalledPipe } from "../config/loaded.js";
import { hashOf, settingsOf } from "./describe.js";
import { type KnownLink, UNKNOWN_STEPS } from "./known.js";
import { type Likeness, match } from "./match.js";
import { departed, sameId, unique } from "./names.js";

export interface Resolved {
  known: KnownLink;
  pipe: ConfiguredPipe | StalledPipe;
}

type Names = ReadonlyMap<string, string>;
type Fresh = Omit<KnownLink, "name">;
type Ends = Pick<Fresh, "source" | "sink" | "refs">;

const sameSink = (a: Omit<Ends, "source">, b: Ends) => (a.sink && b.sink ? a.sink === b.sink : a.refs[1] === b.refs[1]);
const sameEnds = (a: Ends, b: Ends) => a.source === b.source && sameSink(a, b);
/** A pipe whose sink is unknown may be meant for any. */
const mayShareEnds = (a: Ends, b: Ends) => a.source === b.source && (!b.sink || sameSink(a, b));

const LIKENESSES: Likeness<Fresh, KnownLink>[] = [
  (a, b) => sameEnds(a, b) && a.filter === b.filter && a.id === b.id,
  (a, b) => sameEnds(a, b) && a.filter === b.filter,
  (a, b) => sameEnds(a, b) && a.named && b.named && a.id === b.id,
  // The only pipe left between these ends, before and after, and not plainly another: its filter was edited.
  (a, b, { fresh, old }) =>
    sameEnds(a, b) && !(a.named && b.named) && [...fresh, ...old].filter((each) => mayShareEnds(a, each)).length === 2,
];

/** Where a sink is broken, only its id tells, and that may have been another sink's. So sinks that are known go first. */
function likenessesAmong(sinks: Names): Likeness<Fresh, KnownLink>[] {
  const working = new Set<string | undefined>(sinks.values());
  const within = (mayBe: (a: Fresh, b: KnownLink) => boolean) =>
    LIKENESSES.map(
      (isLike): Likeness<Fresh, KnownLink> =>
        (a, b, rivals) =>
          mayBe(a, b) && isLike(a, b, rivals),
    );
  return [...within((a, b) => a.sink === b.sink), ...within((_, b) => !working.has(b.sink))];
}

/** The source that a pipe with a wrong `SourceRef` was probably meant for. Holding records for it does no harm. */
function meantSource(link: Omit<Fresh, "source">, config: LoadedConfig, known: readonly KnownLink[], sources: Names) {
  const before = known.filter((old) => !old.absent && old.config === link.config && sameSink(link, old));
  // Its source is there, though broken and renamed. That is not read, so there is nothing to hold.
  if (config.skipped.some(({ kind, id }) => kind === "source" && id === link.refs[0])) return undefined;
  const twins = (old: KnownLink) =>
    before.filter(({ source, filter }) => source === old.source && filter === old.filter);
  const stillThere = (old: KnownLink) =>
    config.pipes.filter(
      (pipe) =>
        sources.get(componentKey(config.name, pipe.source)) === old.source &&
        pipe.sink === link.refs[1] &&
        settingsOf(pipe) === old.filter,
    ).length >= twins(old).length;
  const same =
    before.find((old) => old.filter === link.filter && !stillThere(old)) ??
    before.find((old) => old.refs[0] === link.refs[0] || (link.named && sameId(link, old))) ??
    before.find((old) => !stillThere(old));
  if (same || link.refs[0] === "") return same?.source;
  const ids = [...config.sources, ...config.idleSources].map(({ id }) => id);
  const id = ids.length === 1 ? ids[0] : nearest(link.refs[0], ids);
  return id === undefined ? undefined : sources.get(componentKey(config.name, id));
}

function hiddenBy(pipe: ConfiguredPipe | StalledPipe): string[] | undefined {
  if (!pipe.options) return "hasSteps" in pipe && pipe.hasSteps ? [UNKNOWN_STEPS] : undefined;
  const steps = stepsOf(pipe.options);
  if (steps.length === 0) return undefined;
  // What is hidden in some records only is less than the same in all.
  return steps.flatMap((step) =>
    (effectsOf(step).hides ?? []).map((what) => hashOf(step.Type, what, step.When ?? null)),
  );
}

function describeLinks(config: LoadedConfig, known: readonly KnownLink[], sources: Names, sinks: Names) {
  return [...config.pipes, ...config.stalledPipes].flatMap((pipe) => {
    const { id, type, options } = pipe;
    const link = {
      config: config.name,
      file: config.file,
      id,
      named: !config.unnamedPipes.includes(id),
      sink: sinks.get(componentKey(config.name, pipe.sink)),
      refs: [pipe.source, pipe.sink] as Fresh["refs"],
      filter: options ? settingsOf({ id, type, options }) : "",
      hides: hiddenBy(pipe),
    };
    const source = sources.get(componentKey(config.name, pipe.source)) ?? meantSource(link, config, known, sources);
    return source === undefined ? [] : { link: { ...link, source }, pipe };
  });
}

/** `all` has the absent ones too. `known` is undefined where the state may be of format 1. */
export function resolveLinks(
  known: readonly KnownLink[] | undefined,
  configs: readonly LoadedConfig[],
  sources: Names,
  sinks: Names,
): { links: Resolved[]; all: KnownLink[] } {
  const before = known ?? [];
  const kept = before.filter((old) => configs.some(({ file, readable }) => !readable && file === old.file));
  const open = before.filter((old) => !kept.includes(old));
  const described = configs.flatMap((config) => describeLinks(config, open, sources, sinks));
  const fresh = described.map(({ link }) => link);
  const pairs = match(fresh, open, likenessesAmong(sinks));

  const taken = new Set(before.map(({ name }) => name));
  const arrivals: KnownLink[] = [];
  const links = described.map(({ link, pipe }) => {
    const old = pairs.get(link);
    const name = old?.name ?? unique(hashOf(link.source, link.sink ?? link.refs[1], link.filter), taken);
    const among = fresh.filter((other) => sameEnds(link, other)).length;
    const hides = !pipe.options && old?.hides ? [...new Set([...old.hides, ...(link.hides ?? [])])] : link.hides;
    const resolved = { ...link, name, hides, numbered: known ? old?.numbered : { sink: link.refs[1], among } };
    if (!old || old.absent) arrivals.push(resolved);
    return { known: resolved, pipe };
  });
  const heirsOf = (old: KnownLink) => {
    const ofSource = arrivals.filter(({ source }) => source === old.source);
    const ofSink = ofSource.filter((link) => sameSink(link, old));
    // A pipe that left earlier, with nobody in its stead, was not replaced by one to another sink.
    const wasPresent = open.some(({ name, absent }) => name === old.name && !absent);
    const mayBeIt = ofSink.length > 0 ? ofSource.filter((link) => mayShareEnds(old, link)) : ofSource;
    const heirs = wasPresent ? mayBeIt : ofSink;
    return heirs.length > 0 ? heirs.map(({ name }) => name) : old.heirs;
  };
  const gone = departed(open, pairs).map((old) => ({ ...old, heirs: heirsOf(old) }));
  return { links, all: [...kept, ...links.map((link) => link.known), ...gone] };
}
