/**
 * Lets one process at a time use a folder. The operating system frees the lock when its holder dies, and no process
 * id is trusted, so neither a reused id nor another container's ids can fool it.
 *
 * On Windows the lock is a file opened for exclusive use. Elsewhere Node has no file locks, so each contender listens
 * on a socket of its own in the folder, and only then looks for others: of two, at least one sees the other. One that
 * sees no live socket has the lock, and says so in a `.holder` file. Contenders that see each other both try again.
 */

import { randomBytes } from "node:crypto";
import { closeSync, constants, existsSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { pause } from "../../base/abortable-pause.js";
import { codeOf } from "../../base/errors.js";
import { onWindows } from "../../base/on-windows.js";
import { ifPresent, namesIn, OWNER_ONLY } from "./disk.js";
import { connectTo, listenAt } from "./local-socket.js";

export type Unlock = () => Promise<void>;

/** libuv's flag for opening a file that nobody else may then open. */
const UV_FS_O_EXLOCK = 0x10000000;
const MAX_TRIES = 50;
const RETRY_MS = 50;

export class LockedError extends Error {
  constructor(readonly holder: string) {
    super(`it is in use by ${holder}`);
  }
}

function announce(file: string, purpose: string): void {
  const holder = `${purpose} (process ${process.pid} on ${hostname()}, since ${new Date().toISOString()})`;
  try {
    writeFileSync(file, holder, { mode: OWNER_ONLY });
  } catch (error) {
    // The lock works without a name on it.
    if (codeOf(error) !== "ENOSPC" && codeOf(error) !== "EDQUOT") throw error;
  }
}

/** Such a file goes when its process gives up the lock, and stays if that is killed. */
export const holderFilesIn = (folder: string) =>
  namesIn(folder)
    .filter((name) => name.endsWith(".holder"))
    .map((name) => join(folder, name));

const holderIn = (file: string) => ifPresent(() => readFileSync(file, "utf8"));
const lockedBy = (holder: string | undefined) => new LockedError(holder || "another Tailrace process");

/** Any open handle refuses this, a virus scanner's or a backup's too. One that has left no name is waited for. */
async function openExclusively(file: string, holderFile: string): Promise<number> {
  for (let tries = 1; ; tries++) {
    try {
      return openSync(file, constants.O_RDWR | constants.O_CREAT | UV_FS_O_EXLOCK);
    } catch (error) {
      if (codeOf(error) !== "EBUSY") throw error;
    }
    const holder = holderIn(holderFile);
    if (holder || tries === MAX_TRIES) throw lockedBy(holder);
    await pause(RETRY_MS);
  }
}

async function lockWithFile(folder: string, purpose: string): Promise<Unlock> {
  const holderFile = join(folder, "lock.holder");
  const fd = await openExclusively(join(folder, "lock"), holderFile);
  announce(holderFile, purpose);
  return async () => {
    rmSync(holderFile, { force: true });
    closeSync(fd);
  };
}

async function isLive(socket: string): Promise<boolean> {
  try {
    (await connectTo(socket)).destroy();
    return true;
  } catch (error) {
    if (codeOf(error) === "ECONNREFUSED" || codeOf(error) === "ENOENT") return false;
    if (codeOf(error) === "EAGAIN" || codeOf(error) === "ECONNRESET") return true;
    throw error;
  }
}

/** The other live sockets. Clears away those of the dead. */
async function rivalsOf(own: string, folder: string): Promise<string[]> {
  const rivals: string[] = [];
  for (const name of namesIn(folder)) {
    const socket = join(folder, name);
    if (!name.endsWith(".lock") || socket === own) continue;
    if (await isLive(socket)) rivals.push(socket);
    else for (const file of [`${socket}.holder`, socket]) rmSync(file, { force: true });
  }
  return rivals;
}

async function lockWithSocket(folder: string, purpose: string): Promise<Unlock> {
  for (let tries = 1; tries <= MAX_TRIES; tries++) {
    const own = join(folder, `${randomBytes(6).toString("hex")}.lock`);
    const stop = await listenAt(own, (connection) => connection.destroy());
    const rivals = await rivalsOf(own, folder);
    // A rival that looked between our bind and our listen took us for dead, and removed our socket.
    if (rivals.length === 0 && existsSync(own)) {
      announce(`${own}.holder`, purpose);
      return () => {
        rmSync(`${own}.holder`, { force: true });
        return stop();
      };
    }
    await stop();
    const holder = rivals.map((rival) => holderIn(`${rival}.holder`)).find(Boolean);
    if (holder) throw lockedBy(holder);
    await pause(Math.random() * 2 * RETRY_MS);
  }
  throw lockedBy(undefined);
}

/** Throws a `LockedError` that names the holder. `purpose` is how this process will be named to others. */
export async function lockFolder(folder: string, purpose: string): Promise<Unlock> {
  return onWindows ? lockWithFile(folder, purpose) : lockWithSocket(folder, purpose);
}
