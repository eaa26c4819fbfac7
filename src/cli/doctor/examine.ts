import { accessSync, constants, statfsSync, statSync } from "node:fs";
import type { ConfiguredSink, LoadedConfig } from "../../agent/config/loaded.js";
import type { UpdaterDeclaration } from "../../agent/config/update/declaration.js";
import { updaters } from "../../agent/config/update/declaration.js";
import { readFormat } from "../../agent/store/state-dir.js";
import { unlessAborted } from "../../base/bounded-waits.js";
import { messageOf } from "../../base/errors.js";
import { type Log, logTo } from "../../base/log/log.js";
import { nearestExisting } from "../../base/paths.js";
import { formatBytes } from "../../base/units.js";
import { Counters } from "../../contracts/counters.js";
import type { Diagnosis, Permission } from "../../contracts/diagnosis.js";
import { componentKey, componentName } from "../../contracts/names.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { sinks } from "../../sinks/index.js";
import { sources } from "../../sources/index.js";
import { ASSUME_ROLE } from "./policy.js";

const DEADLINE_MS = 90_000;
/** One sink's queue can grow to this by default. */
const COMFORTABLE_BYTES = 2 ** 30;

export interface Examined {
  /** Such as "sink archive". */
  subject: string;
  checks: Diagnosis[];
  permissions: Permission[];
}

/** A hook that throws or hangs is a failed check. */
async function tried<T>(hook: () => Promise<T[]> | undefined, checks: Diagnosis[]): Promise<T[]> {
  const signal = AbortSignal.timeout(DEADLINE_MS);
  try {
    return (await unlessAborted(Promise.resolve().then(hook), signal)) ?? [];
  } catch (error) {
    checks.push({
      outcome: "error",
      message: signal.aborted ? `no answer in ${DEADLINE_MS / 1000} s` : messageOf(error),
    });
    return [];
  }
}

/** Added here, so that no component's own list can leave it out. One that calls no service assumes no role. */
async function withRole(permissions: Permission[], role: unknown, log: Log): Promise<Permission[]> {
  if (permissions.length === 0 || typeof role !== "string") return permissions;
  return [...permissions, { actions: [ASSUME_ROLE], resource: await expandGlobals(role, { log }) }];
}

export function examineConfig(config: LoadedConfig): Promise<Examined>[] {
  async function examine(kind: string, { id, options, credentials }: ConfiguredSink, hooks: UpdaterDeclaration) {
    const noticed: Diagnosis[] = [];
    const log = logTo((level, message) => {
      if (level === "warn" || level === "error") noticed.push({ outcome: "warning", message });
    });
    const context = { id, key: componentKey(config.name, id), log, counters: new Counters(), credentials };
    const [found, permissions] = await Promise.all([
      tried(() => hooks.diagnose?.(options, context), noticed),
      tried(async () => withRole((await hooks.permissions?.(options, context)) ?? [], options.RoleARN, log), noticed),
    ]);
    const checks = [...new Map([...found, ...noticed].map((check) => [check.message, check])).values()];
    return { subject: `${kind} ${componentName(config.name, id)}`, checks, permissions };
  }

  return [
    ...config.sources.map((source) => examine("source", source, sources.get(source.type))),
    ...config.sinks.map((sink) => examine("sink", sink, sinks.get(sink.type))),
    ...config.plugins.map((updater) => examine("plugin", updater, updaters.get(updater.type))),
  ];
}

/** Tags are read with the machine's own credentials, whichever component names them. */
export function tagPermissions(configs: readonly LoadedConfig[]): Permission[] {
  const usesTags = configs.some(({ pipes, sinks, plugins }) =>
    [...pipes, ...sinks, ...plugins].some(({ options }) => /\bec2tag:/i.test(JSON.stringify(options))),
  );
  return usesTags ? [{ actions: ["ec2:DescribeInstances"], resource: "*" }] : [];
}

/** Creates nothing, and takes no lock, so it is safe beside a running agent. */
export function examineStateDir(stateDir: string): Diagnosis {
  const folder = nearestExisting(stateDir);
  try {
    if (!statSync(folder).isDirectory()) throw new Error(`${folder} is a file`);
    accessSync(folder, constants.W_OK | constants.X_OK);
    const state = readFormat(stateDir) === undefined ? "holds no state yet" : "holds state";
    const { bavail, bsize } = statfsSync(folder);
    const message = `${stateDir} ${state}, and its disk has ${formatBytes(bavail * bsize)} free`;
    if (bavail * bsize >= COMFORTABLE_BYTES) return { outcome: "ok", message };
    return { outcome: "warning", message: `${message}. Fix: make room, as queues grow there in an outage` };
  } catch (error) {
    const fix = "run as the agent's account, or choose another --state-dir";
    return { outcome: "error", message: `cannot use ${stateDir}: ${messageOf(error)}. Fix: ${fix}` };
  }
}
