import { existsSync, linkSync, mkdirSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { readConfigBytes } from "../../agent/config/files.js";
import { parseConfig } from "../../agent/config/load.js";
import type { LoadedConfig } from "../../agent/config/loaded.js";
import { replaceFile } from "../../agent/store/disk.js";
import { codeOf, InputError, messageOf } from "../../base/errors.js";
import { MAIN_CONFIG_NAME } from "../../contracts/names.js";
import type { Say } from "./migration.js";

/** Where an old config belongs, when the main one at `oldMain` goes to `newMain`. */
export const targetOf = (file: string, oldMain: string, newMain: string) =>
  file === oldMain ? newMain : join(dirname(newMain), relative(dirname(oldMain), file));

/** The file appears whole or not at all, and no more open than the original, which may hold keys. */
export async function createCopy(target: string, bytes: Buffer, mode: number): Promise<void> {
  const draft = `${target}.migrating`;
  mkdirSync(dirname(target), { recursive: true });
  await replaceFile(draft, bytes, mode | 0o200);
  try {
    // Unlike a rename, a link never replaces what has appeared in the meantime.
    linkSync(draft, target);
  } catch (error) {
    if (codeOf(error) === "EEXIST") throw error;
    renameSync(draft, target);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Copies a config unless `target` exists, and gives the config that Tailrace will find there. */
export async function adoptConfig(old: LoadedConfig, target: string, dryRun: boolean, say: Say): Promise<LoadedConfig> {
  const bytes = readConfigBytes(old.file);
  const present = existsSync(target) ? readConfigBytes(target) : undefined;
  if (!present) {
    try {
      if (!dryRun) await createCopy(target, bytes, statSync(old.file).mode);
    } catch (error) {
      throw new InputError(`cannot write ${target}: ${messageOf(error)}`, "run as an administrator, or use --config");
    }
    say("ok", `${dryRun ? "would copy" : "copied"} ${old.file} to ${target}`);
  } else if (present.equals(bytes)) say("ok", `${target} is in place`);
  else say("warning", `${target} differs from ${old.file}, and is kept. Fix: to copy the old one, move it away`);
  return parseConfig(present ?? bytes, target, old.name === MAIN_CONFIG_NAME ? undefined : new Map());
}
