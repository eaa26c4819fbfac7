// Takes over from the AWS agent, whose files are only ever read.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Diagnosis } from "../components/diagnosis.js";
import type { ActorKind } from "../components/status.js";
import { loadConfigs } from "../config/load.js";
import { componentName, type LoadedConfig, type Problem } from "../config/loaded.js";
import { InputError, messageOf } from "../errors.js";
import { logTo } from "../log/log.js";
import { openStore } from "../store/store.js";
import { migrateBookmarks } from "./bookmarks.js";
import { adoptConfig, targetOf } from "./configs.js";
import { differencesIn } from "./differences.js";
import type { ConfigPair, Say } from "./migration.js";
import { oldMainFile } from "./places.js";
import { migrateQueue } from "./queues.js";

export interface MigrateOptions {
  from: string;
  dataDir: string;
  config: string;
  stateDir: string;
  dryRun?: boolean;
}

export type Finding = Diagnosis & { subject: string };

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

/** Tells `report` of each step as it ends. One that fails leaves the others to go on. */
export async function migrate(options: MigrateOptions, report: (finding: Finding) => void): Promise<Migrated> {
  const { dryRun = false } = options;
  const [oldMain, newMain, dataDir] = [oldMainFile(options.from), resolve(options.config), resolve(options.dataDir)];
  if (!existsSync(oldMain)) {
    throw new InputError(`the AWS agent's config is not at ${oldMain}`, "name its folder with --from");
  }
  const sayOf =
    (subject: string): Say =>
    (outcome, message) =>
      report({ subject, outcome, message });
  const logOf = (say: Say) =>
    logTo((level, message) => (level === "warn" || level === "error") && say("warning", message));
  async function step<T>(subject: string, work: (say: Say) => Promise<T>): Promise<T | undefined> {
    const say = sayOf(subject);
    return work(say).catch((error) => void say("error", messageOf(error)));
  }

  // First, so that nothing is copied under an agent that is running.
  const store = dryRun
    ? undefined
    : await openStore(options.stateDir, logOf(sayOf("state")), {
        purpose: "tailrace migrate",
        guest: existsSync(options.stateDir),
      });
  const migrated: Migrated = { problems: [], differences: [] };
  try {
    if (!existsSync(dataDir))
      sayOf("state")("warning", `${dataDir} does not exist. Fix: name the data with --data-dir`);
    for (const old of loadConfigs(oldMain)) {
      const target = targetOf(old.file, oldMain, newMain);
      const next = await step(`config ${old.name}`, (say) => adoptConfig(old, target, dryRun, say));
      if (!next) continue;
      migrated.problems.push(...next.problems, ...old.problems.filter(({ file }) => file !== old.file));
      const described = existsSync(target) ? target : old.file;
      for (const { line, message } of next.readable ? differencesIn(described) : []) {
        migrated.differences.push(`${target}:${line}: ${message}`);
      }
      // A file that could not be read has not told its Name.
      const pair = { old: old.readable ? old : { ...old, name: next.name }, next };
      for (const [kind, work] of [
        ["source", migrateBookmarks],
        ["sink", migrateQueue],
      ] as const) {
        for (const id of idsOf(kind, pair)) {
          await step(`${kind} ${componentName(old.name, id)}`, (say) =>
            work(pair, id, { dataDir, store, log: logOf(say) }, say),
          );
        }
      }
    }
    return migrated;
  } finally {
    await store?.close();
  }
}
