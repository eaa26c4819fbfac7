/**
 * The MSI's actions. Each release has a folder of its own below the install folder, so the old one is whole and
 * running until this points the services at the new one. If that fails, the MSI has the old release run this too.
 */
import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { extraConfigFiles } from "../../agent/config/files.js";
import { replaceFile } from "../../agent/store/disk.js";
import { messageOf } from "../../base/errors.js";
import { defaultStateDir, machineConfigFile, programDataDir, serviceLogFile } from "../../base/paths.js";
import { VERSION } from "../../base/version.js";
import { writeValue } from "../../platform/win32/registry.js";
import { ordinaryWriterOf } from "../../platform/win32/writers.js";
import { CommandError, EXIT_USAGE } from "../exit.js";
import { writeServiceStarter } from "../init.js";
import { DEFAULT_SERVICE, type ServiceFlags, type SetupFlags } from "./flags.js";
import { install } from "./install.js";
import { disableService, installService, isRunning, startService, stopService, uninstallService } from "./manager.js";
import { tellApplicationLog } from "./notices.js";
import { allRegistrations, commandLineFor, type Registration, registrationOf } from "./registration.js";

const RELEASE_DIR = dirname(process.execPath);
const INSTALL_DIR = dirname(RELEASE_DIR);

const isOurs = ({ program }: Registration) => dirname(dirname(program)).toLowerCase() === INSTALL_DIR.toLowerCase();

/** A service as it was found. */
type Before = Registration & { wasRunning: boolean };

/** What is not given stays as it is. A relative path starts from the data folder, as an installer has no other. */
function flagsOf(given: SetupFlags, { config, stateDir, listen }: Partial<ServiceFlags> = {}): ServiceFlags {
  return {
    name: DEFAULT_SERVICE,
    config: resolve(programDataDir(), given.config?.trim() || (config ?? machineConfigFile())),
    stateDir: resolve(programDataDir(), given.stateDir?.trim() || (stateDir ?? defaultStateDir())),
    listen: given.listen?.trim() || listen,
  };
}

/** Only one failure undoes an install: that of a service which ran before, unless its config is the cause. */
async function start(name: string, wasRunning: boolean): Promise<void> {
  const failure = await startService(name).then(
    ({ running, exitCode }) => (running || exitCode === EXIT_USAGE ? undefined : `see ${serviceLogFile(name)}`),
    messageOf,
  );
  if (failure === undefined) return;
  const message = `the service ${name} does not start with Tailrace ${VERSION}: ${failure}`;
  if (wasRunning) throw new CommandError(message);
  tellApplicationLog("error", [message]);
}

/** Until the first install, any user could put a config in the data folder, and with it code that would run as SYSTEM. */
async function disableIfPlanted({ name, config }: ServiceFlags): Promise<boolean> {
  if (!config.toLowerCase().startsWith(programDataDir().toLowerCase() + sep)) return false;
  for (const file of [config, ...extraConfigFiles(config)].filter((each) => existsSync(each))) {
    const writer = await ordinaryWriterOf(file, "file");
    if (writer === undefined) continue;
    await disableService(name);
    tellApplicationLog("error", [
      `The service ${name} is disabled, as ${file} was there before it and ${writer} can change it.`,
      `Fix: check the file, give it to Administrators, and run "sc config ${name} start= delayed-auto"`,
    ]);
    return true;
  }
  return false;
}

/** False: the service must not start yet. */
async function provideConfig(flags: ServiceFlags, migrates: boolean): Promise<boolean> {
  if (migrates) return (await import("./take-over.js")).takeOverFromAwsAgent(flags);
  try {
    if (!existsSync(flags.config)) writeServiceStarter(flags.config, programDataDir());
  } catch (error) {
    tellApplicationLog("error", [messageOf(error)]);
  }
  return true;
}

/** The command on the PATH, and the value by which the next MSI finds this release. */
async function makeCurrent(): Promise<void> {
  await replaceFile(join(INSTALL_DIR, "tailrace.cmd"), readFileSync(join(RELEASE_DIR, "command.txt")));
  writeValue("SOFTWARE\\Tailrace", "Release", RELEASE_DIR + sep);
}

async function switchOver(given: SetupFlags, found: readonly Before[]): Promise<void> {
  const isYes = (text = "") => /^(1|yes|true)$/i.test(text.trim());
  const main = found.find(({ flags }) => flags.name === DEFAULT_SERVICE);
  const mainFlags = flagsOf(given, main?.flags);
  if (!main) await install(mainFlags);
  for (const before of found) {
    const flags = before === main ? mainFlags : before.flags;
    if (commandLineFor(flags) !== before.commandLine) await stopService(flags.name);
    await install(flags);
    if (before !== main && before.wasRunning) await start(flags.name, true);
  }
  const isPlanted = !main && (await disableIfPlanted(mainFlags));
  // A script that passes the same properties to every upgrade must not import the AWS agent's old places again.
  const isReady = !isPlanted && (await provideConfig(mainFlags, !main && isYes(given.migrate)));
  if (isReady && isYes(given.start?.trim() || "1")) await start(DEFAULT_SERVICE, main?.wasRunning ?? false);
  await makeCurrent();
}

export async function setUp(given: SetupFlags): Promise<void> {
  const others = allRegistrations().filter((each) => each.flags.name !== DEFAULT_SERVICE && isOurs(each));
  const found: Before[] = [];
  for (const each of [...others, registrationOf(DEFAULT_SERVICE)]) {
    if (each) found.push({ ...each, wasRunning: await isRunning(each.flags.name) });
  }
  try {
    await switchOver(given, found);
  } catch (error) {
    tellApplicationLog("error", [`Tailrace ${VERSION} was not installed: ${messageOf(error)}`]);
    for (const { flags, commandLine, wasRunning } of found) {
      if (registrationOf(flags.name)?.commandLine !== commandLine) await stopService(flags.name);
      await installService(flags.name, commandLine);
      if (wasRunning) await startService(flags.name);
    }
    throw error;
  }
}

/** Removes every service that runs this release. After an upgrade there is none. */
export async function tearDown(): Promise<void> {
  const runsThis = ({ program }: Registration) => program.toLowerCase() === process.execPath.toLowerCase();
  for (const { flags } of allRegistrations().filter(runsThis)) await uninstallService(flags.name);
}
