import { readFileSync } from "node:fs";
import { lazy } from "../../base/lazy.js";
import { onWindows } from "../../base/on-windows.js";
import { guidAt } from "../../platform/win32/decode.js";
import { systemDll } from "../../platform/win32/dll.js";

interface Identity {
  serial: string;
  uuid: string;
}

/** The provider of raw SMBIOS tables, "RSMB". */
const SMBIOS = 0x52534d42;
/** Windows puts the version and the length before the tables. */
const TABLES_AT = 8;
const SYSTEM_INFORMATION = 1;
const SERIAL_NUMBER_AT = 7;
const UUID_AT = 8;
const UUID_END = 24;

/** Reads what WMI reports as the BIOS serial number and the system's UUID. */
export function identityIn(firmware: Buffer): Identity | undefined {
  // Each table is a type, a length, its fields, and then strings that end in two zero bytes.
  for (let at = TABLES_AT; at + UUID_END <= firmware.length; ) {
    const stringsAt = at + firmware[at + 1]!;
    const end = firmware.indexOf("\0\0", stringsAt);
    if (end < 0) break;
    if (firmware[at] === SYSTEM_INFORMATION && stringsAt >= at + UUID_END) {
      const strings = firmware.toString("latin1", stringsAt, end).split("\0");
      const uuid = guidAt(firmware, at + UUID_AT);
      return { serial: strings[firmware[at + SERIAL_NUMBER_AT]! - 1]?.trim() ?? "", uuid: uuid.toUpperCase() };
    }
    at = end + 2;
  }
  return undefined;
}

function windowsIdentity(): Identity | undefined {
  const read = systemDll("kernel32")<(provider: number, table: 0, into: Buffer | null, size: number) => number>(
    "uint32 GetSystemFirmwareTable(uint32, uint32, void *, uint32)",
  );
  const firmware = Buffer.alloc(read(SMBIOS, 0, null, 0));
  return read(SMBIOS, 0, firmware, firmware.length) > 0 ? identityIn(firmware) : undefined;
}

function linuxIdentity(): Identity | undefined {
  const read = (name: string) => readFileSync(`/sys/class/dmi/id/${name}`, "utf8").trim();
  try {
    return { serial: read("product_serial"), uuid: read("product_uuid").toUpperCase() };
  } catch {
    // Only root may read these, and many containers and boards have none.
    return undefined;
  }
}

/** The value of `{UNIQUECLIENTID}`, or undefined where the firmware does not tell. */
export const uniqueClientId = lazy((): string | undefined => {
  const [system, identity] = onWindows ? ["Windows", windowsIdentity()] : ["Linux", linuxIdentity()];
  // Loaded here, so that threads which never need it do not pay for it at start.
  const { createHash } = process.getBuiltinModule("node:crypto");
  return identity && createHash("sha256").update(`${identity.serial} ${system} ${identity.uuid}`).digest("hex");
});
