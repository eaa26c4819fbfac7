// Moves a file in two steps: it gets a second name, and then loses the first. A kill between them leaves both, and the
// next try knows the second for what it is.

import { type BigIntStats, constants } from "node:fs";
import { copyFile, link, lstat, mkdir, open, rename, rm, utimes } from "node:fs/promises";
import { dirname, join, parse } from "node:path";
import { codeOf } from "../../../base/errors.js";
import { unlessUnflushable } from "../../../base/flush.js";
import { onWindows } from "../../../base/on-windows.js";

const CHUNK_BYTES = 1 << 20;

/** The name itself, then with the file's time, then with a count too: `a.log`, `a.20240305T101530Z.log`, `...Z-2.log`. */
function nameFor(path: string, { mtime }: BigIntStats, attempt: number): string {
  const { dir, name, ext } = parse(path);
  const time = mtime.toISOString().replace(/[-:]|\.\d+/g, "");
  return attempt === 0 ? path : join(dir, `${name}.${time}${attempt > 1 ? `-${attempt}` : ""}${ext}`);
}

async function haveSameBytes(one: string, other: string): Promise<boolean> {
  const [a, b] = [Buffer.allocUnsafe(CHUNK_BYTES), Buffer.allocUnsafe(CHUNK_BYTES)];
  const first = await open(one);
  try {
    const second = await open(other);
    try {
      for (;;) {
        const [x, y] = await Promise.all([first.read(a), second.read(b)]);
        if (a.compare(b, 0, y.bytesRead, 0, x.bytesRead) !== 0) return false;
        if (x.bytesRead === 0) return true;
      }
    } finally {
      await second.close();
    }
  } finally {
    await first.close();
  }
}

/** Some file systems keep times to two seconds. */
const isSameTime = (a: BigIntStats, b: BigIntStats) => Math.abs(Number(a.mtimeMs - b.mtimeMs)) <= 2000;

async function flush(path: string): Promise<void> {
  // Windows flushes only what is open for writing, and no folder.
  const handle = await open(path, onWindows ? "r+" : "r").catch(() => undefined);
  await handle
    ?.sync()
    .catch(unlessUnflushable)
    .finally(() => handle.close());
}

/** A whole copy appears under the name, or nothing does. Throws EEXIST if the name is taken. */
async function copyTo(from: string, to: string, stats: BigIntStats, part: string): Promise<void> {
  try {
    await copyFile(from, part, constants.COPYFILE_EXCL);
    await utimes(part, stats.atime, stats.mtime);
    await flush(part);
    await link(part, to).catch(async (error) => {
      if (codeOf(error) === "EEXIST") throw error;
      // Without hard links, the name is taken first, so that the rename replaces nothing but that.
      await (await open(to, "wx")).close();
      await rename(part, to);
    });
  } finally {
    await rm(part, { force: true });
  }
}

/** Gives the file a lasting second name at `wanted` or beside it, and returns that name. `key` names its stream. */
export async function duplicate(from: string, wanted: string, stats: BigIntStats, key: string): Promise<string> {
  await mkdir(dirname(wanted), { recursive: true });
  const part = join(dirname(wanted), `.tailrace-${key}.part`);
  await rm(part, { force: true });
  for (let attempt = 0; ; attempt++) {
    const to = nameFor(wanted, stats, attempt);
    const there = await lstat(to, { bigint: true }).catch(() => undefined);
    if (there) {
      const isAlike = there.isFile() && there.size === stats.size && isSameTime(there, stats);
      if (!isAlike || !(await haveSameBytes(from, to))) continue;
    } else {
      try {
        await link(from, to).catch((error) => {
          if (codeOf(error) === "EEXIST") throw error;
          return copyTo(from, to, stats, part);
        });
      } catch (error) {
        if (codeOf(error) === "EEXIST") continue;
        throw error;
      }
    }
    if (!onWindows) await flush(dirname(to)).catch(() => {});
    return to;
  }
}
