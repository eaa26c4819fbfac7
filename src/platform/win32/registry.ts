/** Values under HKEY_LOCAL_MACHINE. */
import { lazy } from "../../base/lazy.js";
import { systemDll } from "./dll.js";
import { Win32Error } from "./errors.js";
import {
  ERROR_INSUFFICIENT_BUFFER,
  ERROR_MORE_DATA,
  ERROR_SUCCESS,
  KEY_ENUMERATE_SUB_KEYS,
  REG_DWORD,
  REG_EXPAND_SZ,
  REG_MULTI_SZ,
  REG_SZ,
  RRF_NOEXPAND,
  RRF_RT_ANY,
} from "./layouts.js";
import { OutputBuffer, outputBytes, wideBytes } from "./memory.js";

/** Negative, as Windows extends its sign to 64 bits. */
const LOCAL_MACHINE = 0x8000_0002 | 0;
const MAX_KEY_CHARS = 256;

const advapi32 = lazy(() => {
  const bind = systemDll("advapi32");
  return {
    RegGetValueW: bind<
      (root: number, key: string, name: string, flags: number, type: null, data: Buffer, size: Uint32Array) => number
    >("uint32 RegGetValueW(intptr_t, str16, str16, uint32, void *, void *, void *)"),
    RegSetKeyValueW: bind<
      (root: number, key: string, name: string, type: number, data: Uint8Array, size: number) => number
    >("uint32 RegSetKeyValueW(intptr_t, str16, str16, uint32, void *, uint32)"),
    RegOpenKeyExW: bind<(root: number, key: string, options: 0, access: number, opened: BigUint64Array) => number>(
      "uint32 RegOpenKeyExW(intptr_t, str16, uint32, uint32, void *)",
    ),
    RegEnumKeyW: bind<(key: bigint, index: number, name: Buffer, size: number) => number>(
      "uint32 RegEnumKeyW(void *, uint32, void *, uint32)",
    ),
    RegCloseKey: bind<(key: bigint) => number>("uint32 RegCloseKey(void *)"),
  };
});

/** The texts of a value: several for a list, and none when it is absent or may not be read. */
export function readTexts(key: string, name: string): string[] {
  const output = new OutputBuffer();
  const code = output.fill((data, size) => {
    const result = advapi32().RegGetValueW(LOCAL_MACHINE, key, name, RRF_RT_ANY | RRF_NOEXPAND, null, data, size);
    return result === ERROR_MORE_DATA ? ERROR_INSUFFICIENT_BUFFER : result;
  });
  return code === ERROR_SUCCESS ? output.bytes.toString("utf16le").split("\0").filter(Boolean) : [];
}

/** In `expandable`, Windows replaces %NAME% when it uses the value. */
type Value = string | number | readonly string[] | { expandable: string };

function encode(value: Value): [type: number, data: Uint8Array] {
  if (typeof value === "number") return [REG_DWORD, new Uint8Array(Uint32Array.of(value).buffer)];
  if (typeof value === "string") return [REG_SZ, wideBytes(value)];
  if ("expandable" in value) return [REG_EXPAND_SZ, wideBytes(value.expandable)];
  return [REG_MULTI_SZ, wideBytes(value.map((text) => `${text}\0`).join(""))];
}

/** Creates the key if need be. */
export function writeValue(key: string, name: string, value: Value): void {
  const [type, data] = encode(value);
  const code = advapi32().RegSetKeyValueW(LOCAL_MACHINE, key, name, type, data, data.length);
  if (code !== ERROR_SUCCESS) throw new Win32Error(`writing ${name} in HKLM\\${key}`, code);
}

export function subkeysOf(key: string): string[] {
  const { RegOpenKeyExW, RegEnumKeyW, RegCloseKey } = advapi32();
  const opened = new BigUint64Array(1);
  const code = RegOpenKeyExW(LOCAL_MACHINE, key, 0, KEY_ENUMERATE_SUB_KEYS, opened);
  if (code !== ERROR_SUCCESS) throw new Win32Error(`reading HKLM\\${key}`, code);
  const names: string[] = [];
  const name = outputBytes(2 * MAX_KEY_CHARS);
  while (RegEnumKeyW(opened[0]!, names.length, name, MAX_KEY_CHARS) === ERROR_SUCCESS) {
    names.push(name.toString("utf16le").split("\0", 1)[0]!);
  }
  RegCloseKey(opened[0]!);
  return names;
}
