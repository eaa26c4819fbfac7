/**
 * The MSI's one action. Each release has a folder of its own below the install folder, so the old one is whole and
 * running until this points the services at the new one. If that fails, the MSI has the old release run this too.
 */
import { existsSync, renameSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { messageOf } from "../../base/errors.js";
import { defaultStateDir, machineConfigFile, programDataDir, serviceLogFile } from "../../base/paths.js";
import { VERSION } from "../../base/version.js";
import { writeValue } from "../../platform/win32/registry.js";
import { CommandError, EXIT_USAGE } from "../exit.js";
import { writeServiceStarter } from "../init.js";
import { DEFAULT_SERVICE, type ServiceFlags, type SetupFlags } from "./flags.js";
import { install } from "./install.js";
import { installService, isRunning, startService, stopService } from "./manager.js";
import { tellApplicationLog } from "./notices.js";
import { allRegistrations, commandLineFor, type Registration, registrationOf } from "./registration.js";

const RELEASE_DIR = dirname(process.execPath);
const INSTALL_DIR = dirname(RELEASE_DIR);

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
function makeCurrent(): void {
  const release = `%~dp0${basename(RELEASE_DIR)}`;
  const command = join(INSTALL_DIR, "tailrace.cmd");
  writeFileSync(`${command}.new`, `@"${release}\\node.exe" "${release}\\dist\\tailrace.js" %*\r\n`);
  renameSync(`${command}.new`, command);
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
  // A script that passes the same properties to every upgrade must not import the AWS agent's old places again.
  const isReady = await provideConfig(mainFlags, !main && isYes(given.migrate));
  if (isReady && isYes(given.start?.trim() || "1")) await start(DEFAULT_SERVICE, main?.wasRunning ?? false);
  makeCurrent();
}

export async function setUp(given: SetupFlags): Promise<void> {
  const isOurs = ({ program }: Registration) => dirname(dirname(program)).toLowerCase() === INSTALL_DIR.toLowerCase();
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
