import { type Command, Option } from "commander";
import { InputError } from "../../base/errors.js";
import type { LogLevel } from "../../base/log/log.js";
import { configFlag, examples, stateDirFlag, wholeNumber } from "../flags.js";
import { DEFAULT_HEAP_LIMIT_MB, DEFAULT_STOP_SECONDS } from "../run-defaults.js";

interface Flags {
  config: string;
  stateDir: string;
  drain?: boolean;
  strict?: boolean;
  listen?: string;
  chaos?: string;
  chaosOnly?: string;
  chaosSeed?: number;
  stopTimeout: number;
  heapLimit: number;
  logLevel: LogLevel;
  logFormat?: "json" | "text";
}

async function runWith({ chaos, chaosOnly, chaosSeed, stopTimeout, heapLimit, ...flags }: Flags): Promise<void> {
  if (flags.strict && !flags.drain)
    throw new InputError("--strict judges a drain", 'add --drain, or use "tailrace validate --strict"');
  const stopping = new AbortController();
  // SIGHUP is also how Windows reports a closed console, and SIGBREAK is Ctrl+Break.
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"]) process.on(name, () => stopping.abort());
  if (process.platform === "win32")
    await (await import("../../platform/win32/shutdown.js")).onShutdown(() => stopping.abort());

  const [{ runAgent }, { parseChaos }] = await Promise.all([
    import("../run-agent.js"),
    import("../../agent/supervisor/chaos.js"),
  ]);
  process.exitCode = await runAgent({
    ...flags,
    chaos: chaos === undefined ? undefined : parseChaos(chaos, chaosOnly, chaosSeed ?? Date.now() % 1e9),
    stopSeconds: stopTimeout,
    heapLimitMb: heapLimit,
    signal: stopping.signal,
  });
}

export function run(program: Command): void {
  program
    .command("run")
    .description("ship records until stopped, applying config changes as they are saved")
    .addOption(configFlag())
    .addOption(stateDirFlag())
    .option("--drain", "ship all that exists now, the queues included, then exit")
    .option("--strict", "with --drain: a warning or a set-aside record fails too")
    .option("--listen <host:port>", "serve /healthz, /metrics, /status and a status page")
    .option("--stop-timeout <seconds>", "how long a stop may take", wholeNumber(1), DEFAULT_STOP_SECONDS)
    .option("--heap-limit <MiB>", "heap for each actor", wholeNumber(32), DEFAULT_HEAP_LIMIT_MB)
    .addOption(new Option("--log-level <level>").choices(["debug", "info", "warn", "error"]).default("info"))
    .addOption(new Option("--log-format <format>", "default: text on a terminal").choices(["json", "text"]))
    .option("--chaos <mode:ms>", "fault a random actor every MS; MODE: kill, throw, hang, oom, or a comma list")
    .option("--chaos-only <kinds>", "fault only these: source, pipe, sink")
    .option("--chaos-seed <number>", "repeat an earlier choice of faults", wholeNumber(0))
    .addHelpText("after", examples("tailrace run --config appsettings.json --listen 127.0.0.1:9480"))
    .action(runWith);
}
