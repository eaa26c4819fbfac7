import { loadConfigs } from "../agent/config/load.js";
import { describeProblem, errorsIn, type LoadedConfig } from "../agent/config/loaded.js";
import { configFileOf, savedBookmarks } from "../agent/control/positions.js";
import { requireState } from "../agent/control/store-client.js";
import { InputError, messageOf } from "../base/errors.js";
import { formatCount } from "../base/units.js";
import { componentKey, componentName } from "../contracts/names.js";
import { containerLogSource } from "../sources/containers/index.js";
import { tailed } from "../sources/containers/logs/source.js";
import type { ContainerLogOptions } from "../sources/containers/options.js";
import { type Standing, standingsOf } from "../sources/files/finished/standing.js";
import { fileSources } from "../sources/files/index.js";
import type { TailerOptions } from "../sources/files/options.js";
import { Problems } from "../sources/files/problems.js";
import { explainOwnLog } from "../sources/files/silence.js";
import { CommandError, EXIT_USAGE } from "./exit.js";
import { note, printJson, printLines, table } from "./terminal.js";

export interface FilesFlags {
  config?: string;
  stateDir: string;
  json?: boolean;
}

interface Report {
  config: string;
  id: string;
  directory: string;
  files: Standing[];
  problems: string[];
}

function chooseSources(configs: readonly LoadedConfig[], wanted: string | undefined) {
  const all = configs.flatMap(({ name, sources, idleSources }) =>
    [...sources, ...idleSources]
      .filter(({ type }) => [...fileSources, containerLogSource].some((each) => each.type === type))
      .map(({ id, type, options }) => ({
        config: name,
        id,
        options: (type === containerLogSource.type
          ? tailed(options as ContainerLogOptions).source
          : options) as TailerOptions,
      })),
  );
  if (wanted === undefined) return all;
  const chosen = all.filter(({ config, id }) => wanted === id || wanted === componentKey(config, id));
  if (chosen.length > 0) return chosen;
  const ids = [...new Set(all.map(({ id }) => id))];
  throw new InputError(
    `no working file source has the Id "${wanted}"`,
    ids.length > 0 ? `use one of: ${ids.join(", ")}` : "name the agent's config with --config",
  );
}

/** Before the first start there is none, and the files can still be listed. */
function checkState(stateDir: string): boolean {
  try {
    requireState(stateDir);
    return true;
  } catch (error) {
    note(`warning: ${messageOf(error)}`);
    return false;
  }
}

const figure = (count: number | null) => (count === null ? "?" : formatCount(count));

function linesOf({ config, id, directory, files, problems }: Report): string[] {
  const counts = new Map<string, number>();
  for (const { state } of files) counts.set(state, (counts.get(state) ?? 0) + 1);
  const summary = [...counts].map(([state, count]) => `${formatCount(count)} ${state}`).join(", ");
  const rows = files.map(({ state, path, size, position, unreadBytes, skippedBytes }) => [
    state,
    path,
    ...[size, position, unreadBytes, skippedBytes].map(figure),
  ]);
  const notes = new Set(files.flatMap((file) => (file.note ? [`${file.state}: ${file.note}`] : [])));
  return [
    `${componentName(config, id)}: ${summary || `no file is selected in ${directory}`}`,
    ...(files.length > 0 ? table([["STATE", "FILE", "SIZE", "POSITION", "UNREAD", "SKIPPED"], ...rows], 2) : []),
    ...notes,
    ...problems,
  ];
}

export async function listFiles(wanted: string | undefined, flags: FilesFlags): Promise<void> {
  const configs = loadConfigs(configFileOf(flags.stateDir, flags.config));
  for (const error of configs.flatMap(errorsIn)) note(describeProblem(error));
  if (!configs[0]!.readable) throw new CommandError("the config cannot be read", EXIT_USAGE);
  const hasState = checkState(flags.stateDir);
  const sources: Report[] = [];
  for (const { config, id, options } of chooseSources(configs, wanted)) {
    const bookmarks = hasState ? await savedBookmarks(flags.stateDir, configs, config, id) : new Map();
    const problems = new Problems();
    const files = [...standingsOf(options, bookmarks, problems)].sort((a, b) => (a.path < b.path ? -1 : 1));
    const own = files.length === 0 && explainOwnLog(options);
    sources.push({ config, id, directory: options.Directory, files, problems: problems.take().concat(own || []) });
  }
  if (flags.json) return printJson({ sources }, 2);
  if (sources.length === 0) return printLines(["The config has no file source."]);
  await printLines(sources.flatMap((source, index) => (index > 0 ? ["", ...linesOf(source)] : linesOf(source))));
}
