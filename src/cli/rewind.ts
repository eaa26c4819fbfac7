import { loadConfigs } from "../agent/config/load.js";
import { describeProblem, errorsIn, type LoadedConfig } from "../agent/config/loaded.js";
import { suggest } from "../agent/config/report.js";
import { configFileOf, replaceBookmarks, savedBookmarks } from "../agent/control/positions.js";
import { requireState } from "../agent/control/store-client.js";
import { InputError } from "../base/errors.js";
import { logTo } from "../base/log/log.js";
import { Counters } from "../contracts/counters.js";
import { componentKey, componentName } from "../contracts/names.js";
import { parseFreeDate } from "../platform/dotnet/date-parse.js";
import { sources } from "../sources/index.js";
import { CommandError, EXIT_USAGE } from "./exit.js";
import { printLines } from "./terminal.js";

export interface RewindFlags {
  stateDir: string;
  config?: string;
  to?: string;
}

function findSource(configs: readonly LoadedConfig[], wanted: string) {
  const all = configs.flatMap(({ name: config, sources, idleSources }) =>
    [...sources, ...idleSources].map((source) => ({ config, source, name: componentName(config, source.id) })),
  );
  const exact = all.filter(({ config, source, name }) => wanted === name || wanted === componentKey(config, source.id));
  const found = exact.length > 0 ? exact : all.filter(({ source }) => source.id === wanted);
  if (found.length === 1) return found[0]!;
  const errors = configs.flatMap(errorsIn).map(describeProblem);
  if (found.length === 0 && errors.length > 0)
    throw new CommandError(`no valid source has the Id "${wanted}"`, EXIT_USAGE, errors);
  const names = (found.length > 0 ? found : all).map(({ name }) => name);
  throw new InputError(
    `${found.length > 0 ? "more than one" : "no"} source has the Id "${wanted}"`,
    suggest(wanted, names),
  );
}

function timeOf(text: string): number {
  // Without a year, "10:00" or "5/3" would be taken for more than it says.
  const epochMs = /^\s*\d{4}-/.test(text) ? parseFreeDate(text, "local")?.epochMs : undefined;
  if (epochMs === undefined)
    throw new InputError(`--to: "${text}" is not a date and time`, 'write it like "2024-03-05 10:00:00"');
  if (epochMs > Date.now())
    throw new InputError(`--to: ${new Date(epochMs).toISOString()} is in the future`, "check the date and its zone");
  return epochMs;
}

export async function rewindSource(wanted: string, { stateDir, to, ...flags }: RewindFlags): Promise<void> {
  const epochMs = to === undefined ? undefined : timeOf(to);
  requireState(stateDir);
  const configs = loadConfigs(configFileOf(stateDir, flags.config));
  const { config, source, name } = findSource(configs, wanted);
  const { positions, keepsBookmarks } = sources.get(source.type);
  if (!positions)
    throw new InputError(`a ${source.type} cannot read anything twice`, "name a file or Event Log source");
  if (keepsBookmarks?.(source.options) === false) {
    throw new InputError(
      `source ${name} keeps no position, as its InitialPosition is EOS`,
      'set that to "Bookmark" first',
    );
  }
  const context = {
    id: source.id,
    key: componentKey(config, source.id),
    log: logTo(() => {}),
    counters: new Counters(),
  };
  const current = await savedBookmarks(stateDir, configs, config, source.id);
  const notes: string[] = [];
  const tell = (note: string) => void notes.push(note);
  const bookmarks = await positions.rewound(source.options, { sinceMs: epochMs, current, context, tell });
  await replaceBookmarks(stateDir, configs, config, source.id, bookmarks);
  const from = epochMs === undefined ? "its start" : new Date(epochMs).toISOString();
  await printLines([`Rewound ${name} to ${from}. All its sinks get what it reads again.`, ...notes]);
}
