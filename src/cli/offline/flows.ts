// What `preview` and `test` share: a config's flows, run on this thread with the source's own reader and the pipe's own
// transform.
import type { LoadedConfig, Problem } from "../../agent/config/loaded.js";
import { InputError } from "../../base/errors.js";
import { type Log, logTo } from "../../base/log/log.js";
import { Counters } from "../../contracts/counters.js";
import type { Configured } from "../../contracts/declaration.js";
import { Guard } from "../../contracts/guard.js";
import { componentKey } from "../../contracts/names.js";
import type { Flow, TransformContext, Transformed } from "../../contracts/transform.js";
import { createTransform } from "../../runtime/flow/transform.js";
import { sources } from "../../sources/index.js";
import { Batch } from "../../transport/batch/batch.js";

export const useOneOf = (ids: string[]) => `use one of: ${[...new Set(ids)].join(", ")}`;

/** Without `id`, the config's only file source. `naming` is how the user would name one. */
export function findSource(config: LoadedConfig, id: string | undefined, naming: string): Configured {
  const all = [...config.sources, ...config.idleSources];
  const ofFiles = all.filter(({ type }) => sources.get(type).preview);
  const broken = config.skipped.filter((each) => each.kind === "source" && !all.some(({ id }) => id === each.id));
  const ids = [...ofFiles, ...broken].map((each) => each.id);
  if (id === undefined && ids.length > 1) {
    throw new InputError("the config has several sources", `add ${naming} with one of: ${ids.join(", ")}`);
  }
  const wanted = id ?? ids[0];
  const source = all.find((each) => each.id === wanted);
  if (source && ofFiles.includes(source)) return source;
  const fix = ids.length > 0 ? useOneOf(ids) : "add a file source to the config";
  if (source) throw new InputError(`source "${wanted}" is a ${source.type}, which reads no file`, fix);
  if (wanted === undefined) throw new InputError("no source reads files", fix);
  if (ids.includes(wanted)) throw new InputError(`source "${wanted}" cannot run`, "mend the error above");
  throw new InputError(`no source has the Id "${wanted}"`, fix);
}

export const flowsFrom = (config: LoadedConfig, source: Configured): Flow[] =>
  config.pipes
    .filter((pipe) => pipe.source === source.id)
    .map((pipe) => ({ source, pipe, sink: config.sinks.find(({ id }) => id === pipe.sink)! }));

/** A problem's component and key. */
const SUBJECT = /^(source|pipe|sink) (".*?")(?:, (\w+))?/;
const SHAPES_RECORDS = /^(?:Format|PartitionKey|LogStream)$|Decoration/;

/** Whether a problem of the config bears on the records. Where the source looks and where the sink sends do not. */
export function bearsOn(flows: readonly Flow[], { message }: Problem): boolean {
  const [, kind, id, key] = SUBJECT.exec(message) ?? [];
  if (!key || !flows.some((flow) => JSON.stringify(flow[kind as keyof Flow].id) === id)) return false;
  return kind === "sink" ? SHAPES_RECORDS.test(key) : key !== "Directory";
}

export interface LogFile {
  path: string;
  /** What records and messages call it, if not by its path. */
  alias?: string | undefined;
  /** The time of reading, if not now. */
  readAt?: number | undefined;
}

export interface Outcome {
  flow: Flow;
  records: string[];
  setAside: Transformed["setAside"];
}

export class OfflineRun {
  readonly counters = new Counters();
  /** The kinds of warning and error that were said. */
  readonly faults = new Set<string>();

  /** The flows have one source. */
  constructor(
    readonly config: LoadedConfig,
    readonly flows: readonly Flow[],
    readonly say: (message: string) => void,
  ) {}

  async *read(file: LogFile): AsyncIterable<Outcome> {
    const { counters, flows } = this;
    const { id, type, options } = flows[0]!.source;
    const key = componentKey(this.config.name, id);
    const context: TransformContext = { id, key, log: this.#briefLog(file), counters, guard: new Guard() };
    const transforms = await Promise.all(flows.map((flow) => createTransform(flow, context)));
    for await (const packed of sources.get(type).preview!(options, file.path, context)) {
      const input = Batch.from(packed);
      input.meta.origin = file.alias ?? input.meta.origin;
      input.meta.readAt = file.readAt ?? input.meta.readAt;
      for (const [at, transform] of transforms.entries()) {
        for (let from = 0; from < input.count; ) {
          const { next, output, count, filtered, setAside } = transform.run(input, from, 0);
          const batch = Batch.from(output);
          const records: string[] = [];
          for (let index = 0; index < batch.count; index++) if (!batch.isDone(index)) records.push(batch.text(index));
          counters.add("sent", count);
          counters.add("filtered", filtered);
          counters.add("setAside", setAside.length);
          yield { flow: flows[at]!, records, setAside };
          from = next;
        }
      }
    }
    for (const transform of transforms) transform.end?.();
  }

  /** Says each kind of thing once. Messages that differ only in their digits are one kind. */
  #briefLog({ path, alias = path }: LogFile): Log {
    const said = new Set<string>();
    return logTo((level, message) => {
      const kind = message.replace(/\d+/g, "");
      if (level === "debug" || said.has(kind)) return;
      said.add(kind);
      if (level !== "info") this.faults.add(kind);
      this.say(`${level === "warn" ? "warning" : level}: ${message.replaceAll(path, () => alias)}`);
    });
  }
}
