import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { resolve, sep } from "node:path";
import { loadConfigs } from "../../agent/config/load.js";
import { parseListen } from "../../agent/web/listen.js";
import { serviceLogFile } from "../../base/paths.js";
import { errorText, Win32Error } from "../../platform/win32/errors.js";
import { ERROR_ACCESS_DENIED } from "../../platform/win32/layouts.js";
import { CommandError, EXIT_FAILURE, EXIT_USAGE } from "../exit.js";
import { note, printLines } from "../terminal.js";
import type { ServiceFlags } from "./flags.js";
import { install as register } from "./install.js";
import * as svc from "./layouts.js";
import { startService, stopService, uninstallService } from "./manager.js";
import { errorLines } from "./notices.js";
import { ENTRY, registrationOf } from "./registration.js";

const REFUSALS: Record<number, string> = {
  [ERROR_ACCESS_DENIED]: 'that needs an administrator. Fix: use a prompt opened with "Run as administrator"',
  [svc.ERROR_SERVICE_DOES_NOT_EXIST]: 'it is not installed. Fix: run "tailrace service install", or give its --name',
  [svc.ERROR_SERVICE_DISABLED]: "it is disabled. Fix: change its startup type in Services",
  [svc.ERROR_SERVICE_LOGON_FAILED]:
    'its account cannot log on. Fix: enter the password again in Services, which also grants "Log on as a service"',
  [svc.ERROR_SERVICE_MARKED_FOR_DELETE]:
    "Windows is still removing it. Fix: close Services and Task Manager, then try again",
  [svc.ERROR_FAILED_SERVICE_CONTROLLER_CONNECT]:
    'only Windows does that. Fix: use "tailrace service start" or "tailrace run"',
};

const say = (line: string) => process.stdout.write(`${line}\n`);
const warn = (line: string) => note(`warning: ${line}`);

async function install({ name, listen, ...paths }: ServiceFlags): Promise<void> {
  if (listen !== undefined) parseListen(listen);
  // A service starts in the system directory.
  const [config, stateDir] = [resolve(paths.config), resolve(paths.stateDir)];
  const isNew = await register({ name, config, stateDir, listen });
  say(isNew ? `Installed the service ${name}.` : `Changed the service ${name}, from its next start.`);
  say(`  config  ${config}\n  state   ${stateDir}\n  log     ${serviceLogFile(name)}`);
  if (!existsSync(config)) warn(`${config} does not exist. Fix: write it with "tailrace init" before the start`);
  for (const file of [process.execPath, ENTRY, config]) {
    if (!file.toLowerCase().startsWith(homedir().toLowerCase() + sep)) continue;
    warn(`${file} is in your profile, and whoever can change it can run code as SYSTEM. Fix: move it to Program Files`);
  }
}

async function start({ name }: ServiceFlags): Promise<void> {
  const { running, errorCode, exitCode } = await startService(name);
  const config = registrationOf(name)?.flags.config;
  const errors = config === undefined ? [] : errorLines(loadConfigs(config));
  if (running && errors.length === 0) return void say(`The service ${name} is running.`);
  if (running) return printLines([`The service ${name} is running, but not all of its configuration can:`, ...errors]);
  const badConfig = exitCode === EXIT_USAGE;
  const cause = badConfig ? "its configuration cannot run" : exitCode ? "the agent failed" : errorText(errorCode);
  throw new CommandError(
    `the service ${name} stopped at once: ${cause}. See ${serviceLogFile(name)}`,
    badConfig ? EXIT_USAGE : EXIT_FAILURE,
    errors,
  );
}

const ACTIONS = {
  install,
  start,
  async stop({ name }: ServiceFlags) {
    await stopService(name);
    say(`The service ${name} is stopped.`);
  },
  async restart(flags: ServiceFlags) {
    await stopService(flags.name);
    await start(flags);
  },
  async uninstall({ name }: ServiceFlags) {
    await uninstallService(name);
    say(`Removed the service ${name}. Its config, state and log are kept.`);
  },
  setup: async (flags: ServiceFlags) => (await import("./setup.js")).setUp(flags),
  teardown: async () => (await import("./setup.js")).tearDown(),
  run: async (flags: ServiceFlags) => (await import("./run.js")).runService(flags),
};

export type ServiceAction = keyof typeof ACTIONS;

export async function serviceCommand(action: ServiceAction, flags: ServiceFlags): Promise<void> {
  try {
    await ACTIONS[action](flags);
  } catch (error) {
    if (!(error instanceof Win32Error)) throw error;
    throw new CommandError(`cannot ${action} the service ${flags.name}: ${REFUSALS[error.errorCode] ?? error.message}`);
  }
}
