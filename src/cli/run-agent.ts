import { resolve } from "node:path";
import { loadConfigs } from "../agent/config/load.js";
import { describeProblem, type LoadedConfig } from "../agent/config/loaded.js";
import { watchConfigs } from "../agent/config/watch.js";
import { serveControl } from "../agent/control/server.js";
import { openStore } from "../agent/store/store.js";
import { Agent } from "../agent/supervisor/agent.js";
import { type Chaos, unleash } from "../agent/supervisor/chaos.js";
import { tuneRuntime } from "../agent/supervisor/runtime-tuning.js";
import { pause } from "../base/abortable-pause.js";
import { settlesWithin } from "../base/bounded-waits.js";
import type { Log, LogLevel } from "../base/log/log.js";
import { type LogDestination, Logger } from "../base/log/logger.js";
import { limitRepeats } from "../base/log/repeats.js";
import { VERSION } from "../base/version.js";
import type { ActorStatus } from "../contracts/status.js";
import { CommandError, EXIT_FAILURE, EXIT_USAGE } from "./exit.js";
import { showProgress } from "./progress.js";
import { DEFAULT_HEAP_LIMIT_MB, DEFAULT_STOP_SECONDS } from "./run-defaults.js";

export interface RunOptions {
  config: string;
  stateDir: string;
  /** Aborts to stop the agent. */
  signal: AbortSignal;
  drain?: boolean | undefined;
  listen?: string | undefined;
  chaos?: Chaos | undefined;
  stopSeconds?: number;
  heapLimitMb?: number;
  logLevel?: LogLevel;
  logFormat?: "json" | "text" | undefined;
  logDestination?: LogDestination;
  onStarted?(): void;
  /** Called just before the process kills itself, as a thread cannot be ended. */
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

/** A source that could not read something that exists has not been drained. It has logged why. */
const leftUnread = ({ readErrors, problem }: ActorStatus) => readErrors > 0 && problem !== undefined;

/** `process.exit` would wait for the very thread that is stuck. All that was acknowledged is already on disk. */
function abandonProcess(log: Log, reason: string, lastWord?: () => void): void {
  log.error(`${reason}. The process ends, for its service manager to start it again; nothing is lost`);
  lastWord?.();
  process.kill(process.pid, "SIGKILL");
  // The first process of a container cannot kill itself.
  process.abort();
}

/** Runs the agent until it is stopped or has drained. Returns the exit code. */
export async function runAgent(options: RunOptions): Promise<number> {
  const { signal, drain = false, chaos, logDestination, stopSeconds = DEFAULT_STOP_SECONDS } = options;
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
  const configs = loadConfigs(configFile);
  refuseIfNothingRuns(configs);

  const onTerminal = !logDestination && process.stderr.isTTY;
  const progress = drain && onTerminal ? showProgress() : undefined;
  const logger = new Logger({
    level: options.logLevel ?? "info",
    format: options.logFormat ?? (onTerminal ? "text" : "json"),
    destination: logDestination ?? progress?.logDestination,
  });
  const log = logger.for();
  const fatal = (reason: string) => abandonProcess(log, reason, options.onAbandoned);

  const store = await openStore(stateDir, limitRepeats(log));
  const agent = new Agent({
    store,
    stateDir,
    logger,
    drain,
    fatal,
    heapLimitMb: options.heapLimitMb ?? DEFAULT_HEAP_LIMIT_MB,
  });
  const servers: { close(): Promise<void> }[] = [];
  try {
    servers.push(await serveControl(stateDir, agent, store));
    if (options.listen !== undefined) {
      const { serveWeb } = await import("../agent/web/server.js");
      const web = await serveWeb(options.listen, agent, log);
      servers.push(web);
      log.info(`the status page is at ${web.url}`);
    }
    await agent.apply(configs);
    void tuneRuntime(agent.actors, running.signal);
    reload = () => void agent.apply(loadConfigs(configFile));
    if (edited) reload();
    log.info(`Tailrace ${VERSION} started with ${configFile}, state in ${stateDir}`);
    if (chaos) {
      log.warn(`chaos: ${chaos.modes.join()} every ${chaos.everyMs} ms, seed ${chaos.seed}`);
      unleash(chaos, () => agent.actors, running.signal);
    }
    progress?.follow(() => agent.status(), running.signal);
    options.onStarted?.();

    if (drain) return (await agent.drained(signal)) && !agent.status().actors.some(leftUnread) ? 0 : EXIT_FAILURE;
    while (!signal.aborted) await pause(2 ** 30, signal);
    return 0;
  } finally {
    running.abort();
    const stopped = agent
      .stop(stopSeconds * 1000)
      .then(() => Promise.all(servers.map((server) => server.close())))
      .then(() => store.close());
    if (!(await settlesWithin(stopped, stopSeconds * 1000 + STOP_MARGIN_MS))) fatal("the stop has missed its deadline");
    await stopped;
    log.info("stopped");
  }
}
