// Whoever can change a fetched config must not gain the means to run code. No key may write a file that could be loaded
// (see `refuseCodeFile`); these are the rules that need a look at the disk.
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, relative, sep } from "node:path";
import { InputError } from "../../../base/errors.js";
import { refuseCodeFile } from "../../../contracts/module.js";
import { extraConfigDir } from "../files.js";
import type { LoadedConfig } from "../loaded.js";

/** A link or a short name may hide what the destination is. */
export function refuseCodeDestination(destination: string): void {
  const real = (path: string) => (existsSync(path) ? realpathSync.native(path) : undefined);
  refuseCodeFile(real(destination) ?? `${real(dirname(destination))}${sep}${basename(destination)}`);
}

/** A fetched config may name the modules that `running` does, and others that were put beside the main config. */
export function refuseForeignModules(fetched: LoadedConfig, running: LoadedConfig): void {
  const folder = dirname(running.file);
  const home = extraConfigDir(folder) === folder ? dirname(folder) : folder;
  for (const file of fetched.modules.filter((each) => !running.modules.includes(each))) {
    const below = relative(home, file);
    if (isAbsolute(below) || below.split(sep)[0] === "..") {
      throw new InputError(`the fetched config names the module ${file}`, `keep modules in or below ${home}`);
    }
    if (!existsSync(file)) {
      throw new InputError(`the fetched config names the module ${file}, which is not there`, "install it first");
    }
  }
}
