import { InvalidArgumentError, Option } from "commander";
import { lazy } from "../base/lazy.js";
import { onWindows } from "../base/on-windows.js";
import { defaultConfigFile, defaultStateDir } from "../base/paths.js";
import { DEFAULT_SERVICE } from "./service/flags.js";
import { registrationOf } from "./service/registration.js";

/** Where the Windows service is installed, a command means its config and its state. */
export const serviceFlags = lazy(
  () => (onWindows && registrationOf(DEFAULT_SERVICE)?.flags) || { config: undefined, stateDir: undefined },
);

export const configFlag = () =>
  new Option("--config <file>", "the main config")
    .env("TAILRACE_CONFIG")
    .default(serviceFlags().config ?? defaultConfigFile());

/** For a command that works on an agent's state. See `configFileOf`. */
export const lastConfigFlag = () =>
  new Option("--config <file>", "the main config (default: the one that the agent last ran with)").env(
    "TAILRACE_CONFIG",
  );

export const stateDirFlag = () =>
  new Option("--state-dir <dir>", "bookmarks and queues")
    .env("TAILRACE_STATE_DIR")
    .default(serviceFlags().stateDir ?? defaultStateDir());

/** Of a command that talks to a running agent. */
export interface AgentFlags {
  stateDir: string;
  config?: string;
}

export const runningConfigFlag = () => new Option("--config <file>", "fail unless the agent runs this config");

/** Parses a flag's value. */
export const wholeNumber = (least: number) => (text: string) => {
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`Use a whole number of at least ${least}.`);
};

/** The end of a command's help: `command.addHelpText("after", examples(...))`. */
export const examples = (...lines: string[]) => `\nExample:\n${lines.map((line) => `  ${line}`).join("\n")}`;
