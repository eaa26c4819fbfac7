import { type Command, Option } from "commander";
import { InputError } from "../../base/errors.js";
import type { LogLevel } from "../../base/log/log.js";
import { onWindows } from "../../base/on-windows.js";
import { configFlag, examples, stateDirFlag, wholeNumber } from "../flags.js";
import { DEFAULT_HEAP_LIMIT_MB, DEFAULT_STOP_SECONDS } from "../run-defaults.js";
import type { WrappedCommand } from "../wrapper/command.js";

interface Flags {
  config: string;
  stateDir: string;
  drain?: boolean;
  drainOnStop?: boolean;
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

/** Only what follows `--` is a command, so that a slip is never run, and the command's flags are never taken for ours. */
async function wrap(words: string[], { drain }: Flags): Promise<WrappedCommand | undefined> {
  const dashes = process.argv.indexOf("--");
  if (words.length > (dashes < 0 ? 0 : process.argv.length - dashes - 1)) {
    throw new InputError(`"${words[0]}" is not a flag of run`, 'name a config with --config, or a command after "--"');
  }
  if (dashes < 0) return undefined;
  if (!words[0]) throw new InputError('no command follows "--"', "name the program to run, and then its arguments");
  if (drain)
    throw new InputError(
      "--drain cannot go with a command",
      "remove --drain; what the command leaves is sent when it ends",
    );
  return new (await import("../wrapper/command.js")).WrappedCommand(words);
}

async function runWith(words: string[], all: Flags): Promise<void> {
  const { chaos, chaosOnly, chaosSeed, stopTimeout, heapLimit, ...flags } = all;
  if (flags.strict && !flags.drain)
    throw new InputError("--strict judges a drain", 'add --drain, or use "tailrace validate --strict"');
  const command = await wrap(words, all);
  const stopping = command?.stopping ?? new AbortController();
  // SIGHUP is also how Windows reports a closed console, and SIGBREAK is Ctrl+Break.
  for (const name of command ? [] : ["SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"])
    process.on(name, () => stopping.abort());
  if (onWindows)
    await (await import("../../platform/win32/shutdown.js")).onShutdown(() =>
      command ? command.askToStop() : stopping.abort(),
    );

  const [{ runAgent }, { parseChaos }] = await Promise.all([
    import("../run-agent.js"),
    import("../../agent/supervisor/chaos.js"),
  ]);
  process.exitCode = await runAgent({
    ...flags,
    command,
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
    .usage("[options] [-- command...]")
    .argument("[command...]", "run this once the sources are ready, pass signals on to it, and end with its exit code")
    .addOption(configFlag())
    .addOption(stateDirFlag())
    .option("--drain", "ship all that exists now, the queues included, then exit")
    .option("--drain-on-stop", "at a stop, first read the sources to their ends, as when a pod's files go with it")
    .option("--strict", "with --drain: a warning or a set-aside record fails too")
    .option("--listen <host:port>", "serve /healthz, /metrics, /status and a status page")
    .option("--stop-timeout <seconds>", "how long a stop may take", wholeNumber(1), DEFAULT_STOP_SECONDS)
    .option("--heap-limit <MiB>", "heap for each actor", wholeNumber(32), DEFAULT_HEAP_LIMIT_MB)
    .addOption(new Option("--log-level <level>").choices(["debug", "info", "warn", "error"]).default("info"))
    .addOption(new Option("--log-format <format>", "default: text on a terminal").choices(["json", "text"]))
    .option("--chaos <mode:ms>", "fault a random actor every MS; MODE: kill, throw, hang, oom, or a comma list")
    .option("--chaos-only <kinds>", "fault only these: source, pipe, sink")
    .option("--chaos-seed <number>", "repeat an earlier choice of faults", wholeNumber(0))
    .addHelpText(
      "after",
      examples("tailrace run --config appsettings.json --listen 127.0.0.1:9480", "tailrace run -- dotnet shop.dll"),
    )
    .action(runWith);
}
