import { readFileSync, statfsSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { codeOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { closeToOthers, ifPresent, makeFolder, moveAside, namesIn, replaceFile } from "./disk.js";
import { lockFolder, type Unlock } from "./lock.js";

/**
 * Raise it, and migrate, when an older release would misread what this folder holds. Format 2 only adds to format 1:
 * identities, queues for held and postponed records, and fields in bookmarks. So the upgrade moves no data.
 */
const FORMAT = 2;
export const FORMAT_FILE = "format";
const FORMAT_TEXT = `tailrace state ${FORMAT}\n`;
const FOLDERS = ["run", "bookmarks", "sinks"] as const;

/** Linux's numbers for the file systems that reach another machine. */
const REMOTE_FILE_SYSTEMS = new Map([
  [0x6969, "NFS"],
  [0xff534d42, "SMB"],
  [0xfe534d42, "SMB"],
  [0x01021997, "9P"],
]);

export const folderIn = (stateDir: string, name: (typeof FOLDERS)[number]) => join(stateDir, name);

export class NewerFormatError extends Error {
  constructor(format: number) {
    super(`a newer Tailrace wrote it in format ${format}, and this one reads up to format ${FORMAT}`);
  }
}

/** Undefined if no store has been made here, and NaN if the file is damaged. Refuses a newer format. */
export function readFormat(stateDir: string): number | undefined {
  const text = ifPresent(() => readFileSync(join(stateDir, FORMAT_FILE), "utf8"));
  if (text === undefined) return undefined;
  const format = Number(/^tailrace state (\d+)/.exec(text)?.[1]);
  if (format > FORMAT) throw new NewerFormatError(format);
  return format;
}

/** A folder that also holds other things, such as a home directory, keeps its permissions. */
async function closeIfDedicated(stateDir: string): Promise<void> {
  const ours = [FORMAT_FILE, "identities", "inventory", ...FOLDERS];
  if (!namesIn(stateDir).every((name) => ours.includes(name.split(".")[0]!))) return;
  await closeToOthers(stateDir).catch((error) => {
    // A volume may belong to another user. The folders inside it are still closed.
    if (codeOf(error) !== "EPERM") throw error;
  });
}

function warnIfRemote(stateDir: string, log: Log): void {
  const kind = REMOTE_FILE_SYSTEMS.get(statfsSync(stateDir).type);
  if (!kind) return;
  log.warn(`${stateDir} is on ${kind}, where Tailrace cannot see an agent on another machine that uses it too`);
}

export interface Claim {
  /** How this process is named to another that finds the state directory in use. */
  purpose: string;
  /** Leaves its permissions as they are: on Windows, an administrator's command would shut the service's account out. */
  guest: boolean;
  /** Leaves an older format as it is, for a command that writes nothing which that format lacks. */
  keepsFormat: boolean;
}

/** In place, within one sector: a crash leaves either number, and a full disk is no hindrance. */
async function raiseFormat(file: string): Promise<void> {
  const handle = await open(file, "r+");
  try {
    await handle.write(FORMAT_TEXT, 0);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Creates or checks the state directory, and locks it. */
export async function claimStateDir(
  stateDir: string,
  { purpose, guest, keepsFormat }: Claim,
  log: Log,
): Promise<Unlock> {
  readFormat(stateDir);
  for (const name of FOLDERS) await makeFolder(folderIn(stateDir, name));
  const unlock = await lockFolder(folderIn(stateDir, "run"), purpose);
  try {
    if (!guest) {
      await closeIfDedicated(stateDir);
      for (const name of FOLDERS) await closeToOthers(folderIn(stateDir, name));
    }
    warnIfRemote(stateDir, log);
    // Again, as another version may have had the lock in between.
    const format = readFormat(stateDir);
    const file = join(stateDir, FORMAT_FILE);
    if (Number.isNaN(format)) log.error(`${file} is damaged. Moved it to ${moveAside(file)}`);
    if (!format) await replaceFile(file, FORMAT_TEXT);
    else if (format < FORMAT && !keepsFormat) await raiseFormat(file);
    return unlock;
  } catch (error) {
    await unlock();
    throw error;
  }
}
