import { resolve } from "node:path";
import { describeProblem, type LoadedConfig } from "../agent/config/loaded.js";
import { watchConfigs } from "../agent/config/watch.js";
import { keepState } from "../agent/control/keeper.js";
import { ModuleKeeper } from "../agent/modules/keeper.js";
import { openStore } from "../agent/store/store.js";
import { Agent } from "../agent/supervisor/agent.js";
import { type Chaos, unleash } from "../agent/supervisor/chaos.js";
import { tuneRuntime } from "../agent/supervisor/runtime-tuning.js";
import { pause } from "../base/abortable-pause.js";
import { forbidBlocking } from "../base/blocking.js";
import { settlesWithin } from "../base/bounded-waits.js";
import type { Log, LogLevel } from "../base/log/log.js";
import { type LogDestination, Logger } from "../base/log/logger.js";
import { limitRepeats } from "../base/log/repeats.js";
import { Serial } from "../base/serial.js";
import { VERSION } from "../base/version.js";
import { endProcess } from "../platform/end-process.js";
import { sources } from "../sources/index.js";
import { countsLine, type DrainEnd, drainFailures } from "./drain-report.js";
import { CommandError, EXIT_FAILURE, EXIT_USAGE, flushLog } from "./exit.js";
import { showProgress } from "./progress.js";
import { DEFAULT_HEAP_LIMIT_MB, DEFAULT_STOP_SECONDS, DELIVERY_SHARE } from "./run-defaults.js";
import type { WrappedCommand } from "./wrapper/command.js";

export interface RunOptions {
  config: string;
  stateDir: string;
  /** Aborts to stop the agent. */
  signal: AbortSignal;
  /** The agent runs for as long as this does, and ends with its exit code. */
  command?: WrappedCommand | undefined;
  drain?: boolean | undefined;
  drainOnStop?: boolean | undefined;
  strict?: boolean | undefined;
  listen?: string | undefined;
  chaos?: Chaos | undefined;
  stopSeconds?: number;
  heapLimitMb?: number;
  logLevel?: LogLevel;
  logFormat?: "json" | "text" | undefined;
  logDestination?: LogDestination;
  onStarted?(configs: readonly LoadedConfig[]): void;
  /** Called just before the process ends itself without a stop. */
  onAbandoned?(): void;
}

/** Beyond the stop's own deadline: time for a thread to be found stuck, and for the store to close. */
const STOP_MARGIN_MS = 11_000;

/** A broken component is reported and the rest runs; but errors that leave no flow at all are a bad configuration. */
function refuseIfNothingRuns(configs: readonly LoadedConfig[]): void {
  const problems = configs.flatMap((config) => config.problems);
  const broken = problems.some(({ severity }) => severity === "error");
  if (!broken || configs.some(({ pipes }) => pipes.length > 0)) return;
  throw new CommandError("nothing in the configuration can run", EXIT_USAGE, problems.map(describeProblem));
}

const readsCommand = (config: LoadedConfig) =>
  [...config.sources, ...config.idleSources].some(({ type }) => sources.get(type).readsCommand);

/** All that was acknowledged is already on disk. */
async function abandonProcess(log: Log, reason: string, lastWord?: () => void): Promise<never> {
  log.error(`${reason}. The process ends, for its service manager to start it again`);
  lastWord?.();
  await flushLog();
  endProcess(EXIT_FAILURE);
}

/** Runs the agent until it is stopped or has drained. Returns the exit code. */
export async function runAgent(options: RunOptions): Promise<number> {
  forbidBlocking();
  const asked = new AbortController();
  const signal = AbortSignal.any([options.signal, asked.signal]);
  const { drain = false, command, chaos, logDestination, stopSeconds = DEFAULT_STOP_SECONDS } = options;
  const configFile = resolve(options.config);
  const stateDir = resolve(options.stateDir);
  const running = new AbortController();
  // The watch starts before the first load, so that no edit falls between the two.
  let reload: (() => void) | undefined;
  let edited = false;
  const onEdit = () => {
    edited = true;
    reload?.();
  };
  if (!drain) watchConfigs(configFile, onEdit, running.signal);
  const heapLimitMb = options.heapLimitMb ?? DEFAULT_HEAP_LIMIT_MB;
  const modules = new ModuleKeeper(heapLimitMb, running.signal, drain ? undefined : onEdit);
  const configs = await modules.loadConfigs(configFile);
  refuseIfNothingRuns(configs);

  const onTerminal = !logDestination && process.stderr.isTTY;
  const progress = drain && onTerminal ? showProgress() : undefined;
  const output = {
    format: options.logFormat ?? (onTerminal ? "text" : "json"),
    destination: logDestination ?? progress?.logDestination,
  } as const;
  const logger = new Logger({ ...output, level: options.logLevel ?? "info" });
  const log = logger.for();
  const fatal = (reason: string) => abandonProcess(log, reason, options.onAbandoned);

  const store = await openStore(stateDir, limitRepeats(log));
  const captures = command !== undefined && configs.some(readsCommand);
  const agent = new Agent({ store, stateDir, logger, drain, captures, heapLimitMb, modules });
  modules.log = log;
  const servers: { close(): Promise<void> }[] = [];
  let end: Pick<DrainEnd, "finished" | "status"> | undefined;
  let totals: DrainEnd["totals"];
  let ending = { exitCode: 0, leftMs: stopSeconds * 1000 };
  let endsAt: number;
  try {
    servers.push(await keepState(agent, store, () => (command ? command.askToStop() : asked.abort()), fatal));
    if (options.listen !== undefined) {
      const { serveWeb } = await import("../agent/web/server.js");
      const web = await serveWeb(options.listen, agent, log);
      servers.push(web);
      log.info(`the status page is at ${web.url}`);
    }
    await agent.apply(configs);
    void tuneRuntime(agent.actors, running.signal);
    const reloads = new Serial();
    reload = () =>
      void reloads.run(async () => agent.apply(await modules.loadConfigs(configFile, agent.runningConfigs)));
    if (edited) reload();
    if (!drain) await agent.sourcesInPlace(signal);
    log.info(`Tailrace ${VERSION} started with ${configFile}, state in ${stateDir}`);
    if (chaos) {
      log.warn(`chaos: ${chaos.modes.join()} every ${chaos.everyMs} ms, seed ${chaos.seed}`);
      unleash(chaos, () => agent.actors, running.signal);
    }
    progress?.follow(() => agent.status(), running.signal);
    options.onStarted?.(configs);

    if (drain) end = { finished: await agent.drained(signal), status: agent.status() };
    else if (command) ending = await command.run({ agent, log, captures, stopMs: ending.leftMs });
    else {
      while (!signal.aborted) await pause(2 ** 30, signal);
      const stoppedAt = performance.now();
      if (options.drainOnStop) await agent.finish(ending.leftMs * DELIVERY_SHARE);
      ending.leftMs -= performance.now() - stoppedAt;
    }
  } finally {
    running.abort();
    endsAt = performance.now() + ending.leftMs;
    const stopped = agent.stop(ending.leftMs).then(async (result) => {
      await Promise.all(servers.map((server) => server.close()));
      await store.close();
      return result;
    });
    if (!(await settlesWithin(stopped, stopSeconds * 1000 + STOP_MARGIN_MS)))
      await fatal("the stop has missed its deadline");
    totals = await stopped;
    log.info("stopped");
  }
  if (command && !(await command.close(endsAt - performance.now(), log))) {
    await flushLog();
    endProcess(ending.exitCode);
  }
  if (!end) return ending.exitCode;

  const failures = drainFailures({ ...end, totals, configs }, options.strict ?? false);
  for (const failure of failures) log.error(`the drain fails: ${failure}`);
  // The counters know only of what may have been misread, and the log shows each kind of that once.
  const warnings = Math.max(totals.warnings, logger.warnings);
  // Whatever the level of the log.
  new Logger({ ...output, level: "info" }).for().info(countsLine({ ...totals, warnings }, failures.length > 0));
  return failures.length > 0 ? EXIT_FAILURE : 0;
}
