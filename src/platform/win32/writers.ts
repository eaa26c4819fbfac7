import { toNamespacedPath } from "node:path";
import { lazy } from "../../base/lazy.js";
import { sidAt } from "./decode.js";
import { systemDll } from "./dll.js";
import { callAsync, Win32Error } from "./errors.js";
import * as win from "./layouts.js";
import { OutputBuffer } from "./memory.js";
import { runningAccount } from "./private-dir.js";

const advapi32 = lazy(() => ({
  GetFileSecurityW: systemDll("advapi32")<
    (path: string, parts: number, descriptor: Buffer, size: number, needed: Uint32Array) => number
  >("int GetFileSecurityW(str16, uint32, void *, uint32, void *)"),
}));

const TAKES_OVER = win.DELETE | win.WRITE_DAC | win.WRITE_OWNER | win.GENERIC_ALL;
const WRITES = win.FILE_WRITE_DATA | win.FILE_APPEND_DATA | win.GENERIC_WRITE;

/** The rights that let somebody change a file, put another beside it, or replace a folder on the way to it. */
const RIGHTS = {
  file: TAKES_OVER | WRITES,
  folder: TAKES_OVER | WRITES | win.FILE_DELETE_CHILD,
  above: TAKES_OVER | win.FILE_DELETE_CHILD,
};
export type Relation = keyof typeof RIGHTS;

const EVERYONE = "S-1-1-0";
/** SYSTEM, Administrators, the owner, TrustedInstaller; and a domain's Administrator, Domain and Enterprise Admins. */
const PRIVILEGED =
  /^S-1-(5-18|5-32-544|3-[04]|5-80-956008885-3418522649-1831038044-1853292631-2271478464|5-21-[\d-]+-(500|512|519))$/;
const NAMES: Readonly<Record<string, string>> = {
  [EVERYONE]: "Everyone",
  "S-1-5-4": "INTERACTIVE",
  "S-1-5-11": "Authenticated Users",
  "S-1-5-32-545": "Users",
};

/** The first account, other than `own` and the privileged ones, that a self-relative security descriptor lets write. */
export function writerIn(descriptor: Buffer, relation: Relation, own: string): string | undefined {
  const isOrdinary = (sid: string) => sid !== own && !PRIVILEGED.test(sid);
  const nameOf = (sid: string) => NAMES[sid] ?? `the account ${sid}`;
  const daclAt = descriptor.readUInt32LE(win.SECURITY_DESCRIPTOR_RELATIVE.Dacl);
  if (daclAt === 0) return nameOf(EVERYONE);
  const denied = new Map<string, number>();
  let at = daclAt + win.ACL.size;
  for (let left = descriptor.readUInt16LE(daclAt + win.ACL.AceCount); left > 0; left--) {
    const ace = descriptor.subarray(at, at + descriptor.readUInt16LE(at + win.ACCESS_ALLOWED_ACE["Header.AceSize"]));
    at += ace.length;
    const type = ace.readUInt8(win.ACCESS_ALLOWED_ACE["Header.AceType"]);
    if (ace.readUInt8(win.ACCESS_ALLOWED_ACE["Header.AceFlags"]) & win.INHERIT_ONLY_ACE) continue;
    if (type !== win.ACCESS_ALLOWED_ACE_TYPE && type !== win.ACCESS_DENIED_ACE_TYPE) continue;
    const [mask, sid] = [ace.readUInt32LE(win.ACCESS_ALLOWED_ACE.Mask), sidAt(ace, win.ACCESS_ALLOWED_ACE.SidStart)];
    const barred = (denied.get(sid) ?? 0) | (denied.get(EVERYONE) ?? 0);
    if (type === win.ACCESS_DENIED_ACE_TYPE) denied.set(sid, barred | mask);
    else if (mask & ~barred & RIGHTS[relation] && isOrdinary(sid)) return nameOf(sid);
  }
  // An owner can always change the list.
  const ownerAt = descriptor.readUInt32LE(win.SECURITY_DESCRIPTOR_RELATIVE.Owner);
  const owner = ownerAt === 0 ? undefined : sidAt(descriptor, ownerAt);
  return owner && isOrdinary(owner) ? `its owner (${owner})` : undefined;
}

/** The same for a path. Rejects with a Win32Error. */
export async function ordinaryWriterOf(path: string, relation: Relation): Promise<string | undefined> {
  const parts = win.OWNER_SECURITY_INFORMATION | win.DACL_SECURITY_INFORMATION;
  const descriptor = new OutputBuffer();
  const code = await descriptor.fillAsync(
    async (bytes, size) =>
      (await callAsync(advapi32().GetFileSecurityW, toNamespacedPath(path), parts, bytes, size[0]!, size)).code,
  );
  if (code !== win.ERROR_SUCCESS) throw new Win32Error(`reading the permissions of ${path}`, code);
  return writerIn(descriptor.bytes, relation, sidAt(runningAccount(), 0));
}
