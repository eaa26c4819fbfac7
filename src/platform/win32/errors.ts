import type { KoffiFunc } from "koffi";
import { onWindows } from "../../base/on-windows.js";
import { kernel32 } from "./kernel32.js";
import {
  ERROR_SUCCESS,
  FORMAT_MESSAGE_FROM_HMODULE,
  FORMAT_MESSAGE_FROM_SYSTEM,
  FORMAT_MESSAGE_IGNORE_INSERTS,
} from "./layouts.js";
import { outputBytes } from "./memory.js";

const MAX_TEXT_CHARS = 1024;

// Binding is itself a native call, which would overwrite the very error that is asked for.
if (onWindows) kernel32();

/** The error of this thread's latest native call. Ask before making another. */
export const lastError = (): number => kernel32().GetLastError();

/** The error code of a call that returns BOOL: `errorOf(EvtNext(...))`. */
export const errorOf = (succeeded: number): number => (succeeded ? ERROR_SUCCESS : lastError());

/** Such as "Access is denied (error 5)". `dll` names a loaded DLL with messages of its own, such as "pdh". */
export function errorText(code: number, dll?: string): string {
  const { FormatMessageW, GetModuleHandleW } = kernel32();
  const module = dll ? GetModuleHandleW(`${dll}.dll`) : null;
  const flags = FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS | (module ? FORMAT_MESSAGE_FROM_HMODULE : 0);
  const buffer = outputBytes(2 * MAX_TEXT_CHARS);
  const length = FormatMessageW(flags, module, code, 0, buffer, MAX_TEXT_CHARS, null);
  const text = buffer
    .toString("utf16le", 0, 2 * length)
    .replace(/\s+/g, " ")
    .replace(/[. ]+$/, "");
  const number = `error ${code > 0xffff ? `0x${code.toString(16).toUpperCase()}` : code}`;
  return text ? `${text} (${number})` : number;
}

/** Makes a call on one of libuv's threads, so that this one stays responsive. `code` is 0 unless the result is falsy. */
export function callAsync<A extends unknown[], R>(
  call: KoffiFunc<(...args: A) => R>,
  ...args: A
): Promise<{ result: R; code: number }> {
  return new Promise((resolve, reject) => {
    call.async(...args, (error, result) => {
      if (error) reject(error);
      else resolve({ result, code: result ? ERROR_SUCCESS : lastError() });
    });
  });
}

/** A native call failed. */
export class Win32Error extends Error {
  constructor(
    call: string,
    readonly errorCode: number = lastError(),
    dll?: string,
  ) {
    super(`${call}: ${errorText(errorCode, dll)}`);
  }
}

/** Passes on the result of a call that fails with FALSE or NULL, and throws its error when it did. */
export function checked<T>(call: string, result: T): NonNullable<T> {
  if (!result) throw new Win32Error(call);
  return result;
}
