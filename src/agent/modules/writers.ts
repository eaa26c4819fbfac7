// Whoever can change a module can act with the agent's rights.
import type { Stats } from "node:fs";
import { stat } from "node:fs/promises";
import { dirname } from "node:path";
import { InputError } from "../../base/errors.js";
import { onWindows } from "../../base/on-windows.js";
import { type Code, pathsOf } from "../../platform/modules/code.js";
import type { Relation } from "../../platform/win32/writers.js";

const OTHERS_WRITE = 0o002;
const GROUP_WRITES = 0o020;
const STICKY = 0o1000;

interface Account {
  uid: number;
  gid: number;
}

/** Who, beside root and the agent's own user and group, can change a file or replace what is in a folder. */
export function posixWriter(found: Pick<Stats, "mode" | "uid" | "gid" | "isDirectory">, own: Account) {
  const { mode, uid, gid } = found;
  if (uid !== 0 && uid !== own.uid) return `its owner (user ${uid})`;
  // In such a folder, as in /tmp, nobody can replace another's file.
  if (found.isDirectory() && mode & STICKY) return undefined;
  if (mode & OTHERS_WRITE) return "every user";
  return mode & GROUP_WRITES && gid !== 0 && gid !== own.gid ? `group ${gid}` : undefined;
}

async function writerOf(path: string, relation: Relation): Promise<string | undefined> {
  if (onWindows) return (await import("../../platform/win32/writers.js")).ordinaryWriterOf(path, relation);
  return posixWriter(await stat(path), { uid: process.geteuid!(), gid: process.getegid!() });
}

/** The first of the module's files, and of the folders above them, that ordinary users can write to. */
export async function exposureOf(code: Code): Promise<InputError | undefined> {
  const paths = new Map<string, Relation>([...(await pathsOf(code)).values(), code.file].map((file) => [file, "file"]));
  for (const [path, relation] of paths) {
    if (!paths.has(dirname(path))) paths.set(dirname(path), relation === "file" ? "folder" : "above");
    // What the agent may not even examine is not open to others.
    const writer = await writerOf(path, relation).catch(() => undefined);
    if (!writer) continue;
    return new InputError(
      `${writer} can write to ${path}, and so run code with the agent's rights`,
      onWindows ? "let only administrators write there" : "let only root or the agent's account own and write to it",
    );
  }
  return undefined;
}
