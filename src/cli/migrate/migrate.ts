// Takes over from the AWS agent, whose files are only ever read.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { loadConfigs } from "../../agent/config/load.js";
import type { LoadedConfig, Problem } from "../../agent/config/loaded.js";
import { openStore } from "../../agent/store/store.js";
import { InputError, messageOf } from "../../base/errors.js";
import { logTo } from "../../base/log/log.js";
import type { Diagnosis } from "../../contracts/diagnosis.js";
import { componentName } from "../../contracts/names.js";
import type { ActorKind } from "../../contracts/status.js";
import { migrateBookmarks } from "./bookmarks.js";
import { adoptConfig, targetOf } from "./configs.js";
import { differencesIn } from "./differences.js";
import type { ConfigPair, Migration, Say } from "./migration.js";
import { oldMainFile } from "./places.js";
import { migrateQueue } from "./queues.js";

export interface MigrateOptions {
  from: string;
  dataDir: string;
  config: string;
  stateDir: string;
  dryRun?: boolean;
}

type Finding = Diagnosis & { subject: string };

export interface Migrated {
  /** Of the configs that Tailrace will run. */
  problems: Problem[];
  /** As `file:line: message`. */
  differences: string[];
}

function idsOf(kind: Exclude<ActorKind, "pipe">, { old, next }: ConfigPair): Set<string> {
  const declared = (config: LoadedConfig) => [
    ...(kind === "sink" ? config.sinks : [...config.sources, ...config.idleSources]),
    ...config.skipped.filter((component) => component.kind === kind),
  ];
  // Tailrace's copy may have been mended where the original cannot be read.
  return new Set(declared(old.readable ? old : next).map(({ id }) => id));
}

type Report = (finding: Finding) => void;

function sayTo(report: Report, subject: string): Say {
  return (outcome, message) => report({ subject, outcome, message });
}

const logOf = (say: Say) =>
  logTo((level, message) => (level === "warn" || level === "error") && say("warning", message));

/** A step that fails is reported, and leaves the others to go on. */
const step = <T>(say: Say, work: Promise<T>) => work.catch((error) => void say("error", messageOf(error)));

async function migrateState(pair: ConfigPair, place: Omit<Migration, "log">, report: Report): Promise<void> {
  const works = { source: migrateBookmarks, sink: migrateQueue };
  for (const kind of ["source", "sink"] as const) {
    for (const id of idsOf(kind, pair)) {
      const say = sayTo(report, `${kind} ${componentName(pair.old.name, id)}`);
      await step(say, works[kind](pair, id, { ...place, log: logOf(say) }, say));
    }
  }
}

/** Tells `report` of each step as it ends. */
export async function migrate(options: MigrateOptions, report: Report): Promise<Migrated> {
  const { dryRun = false, stateDir } = options;
  const [oldMain, newMain, dataDir] = [oldMainFile(options.from), resolve(options.config), resolve(options.dataDir)];
  if (!existsSync(oldMain)) {
    throw new InputError(`the AWS agent's config is not at ${oldMain}`, "name its folder with --from");
  }
  const sayOfState = sayTo(report, "state");
  if (!existsSync(dataDir)) sayOfState("warning", `${dataDir} does not exist. Fix: name the data with --data-dir`);
  // First, so that nothing is copied under an agent that is running.
  const storeOptions = { purpose: "tailrace migrate", guest: existsSync(stateDir) };
  const store = dryRun ? undefined : await openStore(stateDir, logOf(sayOfState), storeOptions);

  const migrated: Migrated = { problems: [], differences: [] };
  try {
    for (const old of loadConfigs(oldMain)) {
      const target = targetOf(old.file, oldMain, newMain);
      const say = sayTo(report, `config ${old.name}`);
      const next = await step(say, adoptConfig(old, target, dryRun, say));
      if (!next) continue;
      const passedOver = old.problems.filter(({ file }) => file !== old.file);
      migrated.problems.push(...next.problems, ...passedOver);
      for (const { line, message } of next.readable ? differencesIn(existsSync(target) ? target : old.file) : []) {
        migrated.differences.push(`${target}:${line}: ${message}`);
      }
      // A file that could not be read has not told its Name.
      await migrateState({ old: old.readable ? old : { ...old, name: next.name }, next }, { dataDir, store }, report);
    }
    return migrated;
  } finally {
    await store?.close();
  }
}
