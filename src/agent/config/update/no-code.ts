// Whoever can change a fetched config must not gain the means to run code.
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, relative, sep } from "node:path";
import { InputError } from "../../../base/errors.js";
import { extraConfigDir } from "../files.js";
import type { LoadedConfig } from "../loaded.js";

/** Windows ignores what may follow the ending. Packages can load files of any name. */
const CODE_FILE = /(\.([cm]?[jt]s|node|wasm)|[\\/]package\.json)[. ]*(:[^\\/]*)?$|[\\/]node_modules([\\/]|$)/i;

export function refuseCodeFile(path: string): void {
  if (!CODE_FILE.test(path)) return;
  throw new InputError(`${path} could be loaded as code, which ConfigUpdate never brings`, "choose another name");
}

/** A link or a short name may hide what the destination is. */
export function refuseCodeDestination(destination: string): void {
  const real = (path: string) => (existsSync(path) ? realpathSync.native(path) : undefined);
  refuseCodeFile(real(destination) ?? `${real(dirname(destination))}${sep}${basename(destination)}`);
}

/**
 * A fetched config may write no code, and name only the modules that `running` does, and others that were put beside the
 * main config.
 */
export function refuseForeignCode(fetched: LoadedConfig, running: LoadedConfig): void {
  for (const { options } of [...fetched.sinks.filter(({ type }) => type === "FileSystem"), ...fetched.sources]) {
    for (const written of [options.FilePath, options.MoveTo]) if (typeof written === "string") refuseCodeFile(written);
  }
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
