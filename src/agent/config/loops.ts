// Finds the flows whose output comes back as their input, which would fill the disk.

import type { Configured } from "../../contracts/declaration.js";
import { fileOf, fileSystem } from "../../sinks/file-system/index.js";
import type { TailerOptions } from "../../sources/files/options.js";
import type { LoadedConfig } from "./loaded.js";
import { filesReadBy } from "./reach-thread.js";
import { quote } from "./report.js";

/** By config file, then by pipe id: how that pipe's records come back to it. */
export type Loops = ReadonlyMap<string, ReadonlyMap<string, string>>;

/** A pipe from files to a file. */
interface Hop {
  config: LoadedConfig;
  pipe: string;
  source: Configured;
  sink: Configured;
  file: string;
}

const hopsOf = (config: LoadedConfig): Hop[] =>
  config.pipes.flatMap((pipe) => {
    const source = config.sources.find(({ id }) => id === pipe.source);
    const sink = config.sinks.find(({ id }) => id === pipe.sink);
    if (!source?.options.Directory || sink?.type !== fileSystem.type) return [];
    return { config, pipe: pipe.id, source, sink, file: fileOf(sink.options.FilePath as string | undefined, sink.id) };
  });

/** The fewest hops that lead from `start` back to it, `start` first. */
function circleFrom(start: Hop, next: ReadonlyMap<Hop, readonly Hop[]>): Hop[] | undefined {
  const ways = new Map([[start, [start]]]);
  for (const [hop, way] of ways) {
    for (const after of next.get(hop)!) {
      if (after === start) return way;
      if (!ways.has(after)) ways.set(after, [...way, after]);
    }
  }
  return undefined;
}

function describe(circle: readonly Hop[]): string {
  const name = (noun: "source" | "sink", hop: Hop) =>
    `${noun} ${quote(hop[noun].id)}${hop.config === circle[0]!.config ? "" : ` of ${hop.config.file}`}`;
  const legs = circle.map((hop, index) => {
    const reader = circle[(index + 1) % circle.length]!;
    return `${name("sink", hop)} writes ${hop.file}, which ${name("source", reader)} reads`;
  });
  return legs.join("; ");
}

/** Every pipe of a loop is listed, so that an edit which closes one is refused, whichever file it is in. */
export function findLoops(configs: readonly LoadedConfig[]): Loops {
  const hops = configs.flatMap(hopsOf);
  const files = [...new Set(hops.map(({ file }) => file))];
  const sources = [...new Set(hops.map(({ source }) => source))];
  const answers = filesReadBy(
    sources.map(({ options }) => options as TailerOptions),
    files,
  );
  const read = new Map(sources.map((source, index) => [source, new Set(answers[index])]));
  const next = new Map(hops.map((hop) => [hop, hops.filter(({ source }) => read.get(source)!.has(hop.file))]));
  const loops = new Map<string, Map<string, string>>();
  for (const hop of hops) {
    const circle = circleFrom(hop, next);
    if (circle) loops.set(hop.config.file, (loops.get(hop.config.file) ?? new Map()).set(hop.pipe, describe(circle)));
  }
  return loops;
}
