import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { onWindows } from "./on-windows.js";

export const CONFIG_NAME = "appsettings.json";

/** Windows only: the folder that holds the config, the state and the service's log. */
export const programDataDir = () => join(process.env.ProgramData ?? "C:\\ProgramData", "Tailrace");

export const machineConfigFile = () => join(onWindows ? programDataDir() : "/etc/tailrace", CONFIG_NAME);
export const serviceLogFile = (serviceName: string) => join(programDataDir(), "logs", `${serviceName}.log`);

/** The machine's config; in its absence, one in the working directory. */
export function defaultConfigFile(): string {
  const machine = machineConfigFile();
  return !existsSync(machine) && existsSync(CONFIG_NAME) ? resolve(CONFIG_NAME) : machine;
}

export function defaultStateDir(): string {
  if (onWindows) return join(programDataDir(), "state");
  if (process.getuid?.() === 0) return "/var/lib/tailrace";
  return join(process.env.XDG_STATE_HOME || join(homedir(), ".local", "state"), "tailrace");
}

/** The path itself if it exists, or else the nearest folder above it that does. */
export function nearestExisting(path: string): string {
  return existsSync(path) || dirname(path) === path ? path : nearestExisting(dirname(path));
}
