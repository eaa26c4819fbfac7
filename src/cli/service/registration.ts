/** What Windows has on record of our services. Any user may read it. */
import { fileURLToPath } from "node:url";
import { readTexts, subkeysOf, writeValue } from "../../platform/win32/registry.js";
import { argumentsOf, commandLineOf } from "./command-line.js";
import type { ServiceFlags } from "./flags.js";

const SERVICES = "SYSTEM\\CurrentControlSet\\Services";
export const ENTRY = fileURLToPath(import.meta.resolve("#dist/tailrace.js"));

export interface Registration {
  flags: ServiceFlags;
  commandLine: string;
  /** Its node.exe. */
  program: string;
  runsAsSystem: boolean;
}

/** The line that runs this copy of Tailrace as a service. */
export function commandLineFor({ name, config, stateDir, listen }: ServiceFlags): string {
  const flags = ["--name", name, "--config", config, "--state-dir", stateDir, ...(listen ? ["--listen", listen] : [])];
  return commandLineOf([process.execPath, ENTRY, "service", "run", ...flags]);
}

/** Undefined when there is no such service, or it is not Tailrace. */
export function registrationOf(name: string): Registration | undefined {
  const key = `${SERVICES}\\${name}`;
  const [commandLine = ""] = readTexts(key, "ImagePath");
  const args = argumentsOf(commandLine);
  const after = (flag: string) => (args.includes(flag) ? args[args.lastIndexOf(flag) + 1] : undefined);
  const [config, stateDir] = [after("--config"), after("--state-dir")];
  if (after("service") !== "run" || !config || !stateDir) return undefined;
  const [account = "LocalSystem"] = readTexts(key, "ObjectName");
  return {
    flags: { name, config, stateDir, listen: after("--listen") },
    commandLine,
    program: args[0]!,
    runsAsSystem: /(^|\\)(Local)?System$/i.test(account),
  };
}

export const allRegistrations = (): Registration[] => subkeysOf(SERVICES).flatMap((name) => registrationOf(name) ?? []);

/** Adds to the variables that Windows gives the service on top of the machine's, unless an administrator has set it. */
export function offerVariable(name: string, { variable, value }: { variable: string; value: string }): void {
  const key = `${SERVICES}\\${name}`;
  const list = readTexts(key, "Environment");
  if (list.some((entry) => entry.toUpperCase().startsWith(`${variable}=`))) return;
  writeValue(key, "Environment", [...list, `${variable}=${value}`]);
}
