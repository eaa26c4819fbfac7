import { constants, existsSync } from "node:fs";
import { access, stat } from "node:fs/promises";
import { dirname } from "node:path";
import type { Diagnosis } from "../../components/diagnosis.js";
import { messageOf } from "../../errors.js";

/** Looks at the file, or else at the nearest folder above it that exists. Creates nothing. */
export async function diagnoseFile(file: string): Promise<Diagnosis> {
  let nearest = file;
  while (!existsSync(nearest) && dirname(nearest) !== nearest) nearest = dirname(nearest);
  try {
    const isFolder = (await stat(nearest)).isDirectory();
    if (isFolder === (nearest === file)) throw new Error(`${nearest} is ${isFolder ? "a" : "not a"} folder`);
    await access(nearest, constants.W_OK);
    return { outcome: "ok", message: `can write ${file}` };
  } catch (error) {
    const message = `cannot write ${file}: ${messageOf(error)}. Fix: correct FilePath, or grant access to it`;
    return { outcome: "error", message };
  }
}
