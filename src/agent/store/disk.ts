import { chmodSync, mkdirSync, readdirSync, renameSync, statfsSync } from "node:fs";
import { open, rename } from "node:fs/promises";
import { dirname } from "node:path";
import { pause } from "../../base/abortable-pause.js";
import { codeOf } from "../../base/errors.js";
import { onWindows } from "../../base/on-windows.js";

export const OWNER_ONLY = 0o600;

/** Returns whether the folder is new. On Windows it inherits its parent's permissions. */
export async function makeFolder(folder: string): Promise<boolean> {
  const created = mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (created === undefined) return false;
  for (let made = folder; !onWindows && made.length >= created.length; made = dirname(made)) {
    await flushFolder(dirname(made));
  }
  return true;
}

/** On Windows, a folder that the account may use but not protect keeps the permissions that an administrator chose. */
export async function closeToOthers(folder: string): Promise<void> {
  if (onWindows) (await import("../../platform/win32/private-dir.js")).closeIfPermitted(folder);
  else chmodSync(folder, 0o700);
}

/** Makes a new or renamed file's name survive a power cut. Windows has no such call: NTFS journals names. */
export async function flushFolder(folder: string): Promise<void> {
  if (onWindows) return;
  const handle = await open(folder, "r");
  try {
    await handle.sync();
  } catch (error) {
    if (codeOf(error) !== "EINVAL") throw error; // some file systems cannot flush a folder
  } finally {
    await handle.close();
  }
}

/** Windows refuses while anybody has either file open, as a reader or a virus scanner does for a moment. */
export async function renamePatiently(from: string, to: string): Promise<void> {
  for (let waitMs = 10; ; waitMs *= 2) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (!onWindows || waitMs > 2000 || !["EPERM", "EBUSY", "EACCES"].includes(codeOf(error) ?? "")) throw error;
      await pause(waitMs);
    }
  }
}

/** After a crash the file holds the old text or the new, whole. */
export async function replaceFile(file: string, text: string | Uint8Array, mode = OWNER_ONLY): Promise<void> {
  const draft = `${file}.new`;
  const handle = await open(draft, "w", mode);
  try {
    await handle.writeFile(text);
    await handle.sync();
  } finally {
    await handle.close();
  }
  await renamePatiently(draft, file);
  await flushFolder(dirname(file));
}

/** The result of `read`, or undefined if what it reads does not exist. */
export function ifPresent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

export const namesIn = (folder: string): string[] => ifPresent(() => readdirSync(folder).sort()) ?? [];

let lastStamp = 0;

/** A new name for damaged data. It lies beside the file, so that moving there needs no space. */
export function damagedName(file: string): string {
  lastStamp = Math.max(lastStamp + 1, Date.now());
  return `${file}.damaged-${new Date(lastStamp).toISOString().replace(/[-:.]/g, "")}`;
}

/** Returns the file's new name. */
export function moveAside(file: string): string {
  const name = damagedName(file);
  renameSync(file, name);
  return name;
}

export function requireFreeSpace(folder: string, bytes: number): void {
  const { blocks, bavail, bsize } = statfsSync(folder);
  // A file system that does not know its size reports no blocks at all.
  if (blocks > 0 && bavail * bsize < bytes) {
    throw Object.assign(new Error(`the disk that holds ${folder} is full`), { code: "ENOSPC" });
  }
}
