import { type Command, InvalidArgumentError } from "commander";
import { onWindows } from "../../base/on-windows.js";
import { defaultConfigFile, defaultStateDir } from "../../base/paths.js";
import { CommandError } from "../exit.js";
import { configFlag, examples, stateDirFlag } from "../flags.js";
import type { ServiceAction } from "../service/command.js";
import { DEFAULT_SERVICE, type ServiceFlags } from "../service/flags.js";

function serviceName(text: string): string {
  // It also names the log file.
  if (/^\w[\w.-]{0,79}$/.test(text)) return text;
  throw new InvalidArgumentError("Use up to 80 letters, digits, dots, hyphens and underscores.");
}

async function load() {
  if (onWindows) return import("../service/command.js");
  throw new CommandError('services need Windows. Fix: have systemd or a container engine start "tailrace run"');
}

const withAgentFlags = (command: Command) =>
  command
    .addOption(configFlag().default(defaultConfigFile()))
    .addOption(stateDirFlag().default(defaultStateDir()))
    .option("--listen <host:port>", "serve /healthz, /metrics, /status and a status page");

export function service(program: Command): void {
  const group = program
    .command("service")
    .description("install, start, stop or remove the Windows service")
    .addHelpText(
      "after",
      examples("tailrace service install --config C:\\agent\\appsettings.json", "tailrace service start"),
    );
  const add = (name: ServiceAction, description: string) =>
    group
      .command(name, { hidden: ["run", "setup", "teardown"].includes(name) })
      .description(description)
      .option("--name <name>", "the service's name", serviceName, DEFAULT_SERVICE)
      .addHelpText("after", examples(`tailrace service ${name}`))
      .action(async (flags: ServiceFlags) => (await load()).serviceCommand(name, flags));

  withAgentFlags(add("install", "register the service, or change its flags; it then starts with Windows"));
  add("uninstall", "stop and remove the service; its config, state and log stay");
  add("start", "start the service, and wait until the agent runs");
  add("stop", "stop the service, and wait until the agent has flushed");
  add("restart", "stop the service if it runs, and start it");
  withAgentFlags(add("run", "be the service; only Windows calls this"));
  add("teardown", "remove every service of this release; only the MSI calls this");
  const setup = add("setup", "put this release into service; only the MSI calls this");
  for (const property of ["config", "state-dir", "listen", "migrate", "start"]) setup.option(`--${property} <value>`);
}
