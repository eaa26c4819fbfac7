import { Option } from "commander";
import { defaultConfigFile, defaultStateDir } from "../paths.js";

export const configFlag = () =>
  new Option("--config <file>", "the main config").env("TAILRACE_CONFIG").default(defaultConfigFile());

export const stateDirFlag = () =>
  new Option("--state-dir <dir>", "bookmarks and queues").env("TAILRACE_STATE_DIR").default(defaultStateDir());

/** The end of a command's help: `command.addHelpText("after", examples(...))`. */
export const examples = (...lines: string[]) => `\nExample:\n${lines.map((line) => `  ${line}`).join("\n")}`;
