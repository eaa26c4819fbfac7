import { closeSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { codeOf, InputError, messageOf } from "../../base/errors.js";
import { formatBytes } from "../../base/units.js";

export const MAX_CONFIG_BYTES = 4 << 20;
const CHUNK_BYTES = 64 << 10;

export const tooLarge = () =>
  new InputError(`the file is larger than ${formatBytes(MAX_CONFIG_BYTES)}`, "check that it is a config, or split it");

function whyUnreadable(error: unknown): InputError {
  if (error instanceof InputError) return error;
  const code = codeOf(error);
  if (code === "ENOENT" || code === "ENOTDIR") {
    return new InputError("there is no such file", "name your config with --config, or make one with `tailrace init`");
  }
  if (code === "EISDIR") return new InputError("this is a folder", "name the file in it, such as appsettings.json");
  return new InputError(`it cannot be read: ${messageOf(error)}`, "let this account read it");
}

/** Throws an `InputError`. Reads no further than the limit, whatever the file is. */
export function readConfigBytes(file: string): Buffer {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, "r");
    const chunks: Buffer[] = [];
    for (let total = 0; total <= MAX_CONFIG_BYTES; ) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    throw tooLarge();
  } catch (error) {
    throw whyUnreadable(error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

export const extraConfigDir = (mainFile: string) => join(dirname(mainFile), "configs");

/** A file that cannot be examined counts, so that reading it reports why. */
function mayBeFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return true;
  }
}

/** The files `configs/*.json` beside the main config, sorted. Throws an `InputError` if that folder cannot be listed. */
export function extraConfigFiles(mainFile: string): string[] {
  const folder = extraConfigDir(mainFile);
  try {
    const names = readdirSync(folder).filter((name) => /\.json$/i.test(name));
    return names
      .sort()
      .map((name) => join(folder, name))
      .filter(mayBeFile);
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return [];
    throw whyUnreadable(error);
  }
}
