import { lstat, rename, unlink } from "node:fs/promises";
import { codeOf } from "../../base/errors.js";

export interface Rotation {
  MaxFileBytes?: number | undefined;
  MaxFiles?: number | undefined;
}

const exists = (path: string) =>
  lstat(path).then(
    () => true,
    (error) => (codeOf(error) === "ENOENT" ? false : Promise.reject(error)),
  );

/**
 * Renames `path` to `path.1`, that to `path.2`, and so on up to the first free number. Each step leaves every file
 * whole. A rotation that was cut short leaves a free number, so the next one finishes it and deletes nothing more.
 */
export async function rotate(path: string, maxFiles = Infinity): Promise<void> {
  const nameOf = (age: number) => (age === 0 ? path : `${path}.${age}`);
  let count = 1;
  while (await exists(nameOf(count))) count++;
  for (let age = count - 1; age >= 0; age--) {
    await (age + 1 >= maxFiles ? unlink(nameOf(age)) : rename(nameOf(age), nameOf(age + 1)));
  }
}
