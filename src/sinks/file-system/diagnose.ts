import { constants } from "node:fs";
import { access, stat } from "node:fs/promises";
import { messageOf } from "../../base/errors.js";
import { nearestExisting } from "../../base/paths.js";
import type { Diagnosis } from "../../contracts/diagnosis.js";

/** Looks at the file, or else at the nearest folder above it that exists. Creates nothing. */
export async function diagnoseFile(file: string): Promise<Diagnosis> {
  const nearest = nearestExisting(file);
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
