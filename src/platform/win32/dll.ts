import { win32 } from "node:path";
import type { KoffiFunc, LibraryHandle } from "koffi";
import { lazy } from "../../base/lazy.js";
import { koffi, shielded } from "../koffi.js";

/** How koffi spells a `void *` result: an address, or null. */
export type Pointer = bigint | null;

/** Binds one function from its C prototype. Use `int` for BOOL, `str16` for LPCWSTR and `void *` for handles. */
export type Bind = <F extends (...args: never[]) => unknown>(prototype: string) => KoffiFunc<F>;

const loader = lazy(() => {
  // Already in every process, so the bare name cannot find another file.
  const kernel32 = koffi().load("kernel32.dll");
  const path = Buffer.alloc(2 * 260);
  const length: number = kernel32.func("uint32 GetSystemDirectoryW(void *path, uint32 size)")(path, 260);
  return {
    directory: path.toString("utf16le", 0, 2 * length),
    pin: kernel32.func("void *LoadLibraryW(str16 path)"),
  };
});

const libraries = new Map<string, LibraryHandle>();

function libraryNamed(name: string): LibraryHandle {
  let library = libraries.get(name);
  if (!library) {
    const path = win32.join(loader().directory, `${name}.dll`);
    library = koffi().load(path);
    // koffi unloads a DLL when its worker ends, and the handles that the worker left must still be closed after that.
    loader().pin(path);
    libraries.set(name, library);
  }
  return library;
}

/** Loads a DLL such as "wevtapi" by its full path, so that a file planted beside node.exe is never picked. */
export function systemDll(name: string): Bind {
  const library = shielded(() => libraryNamed(name));
  return ((prototype: string) => shielded(() => library.func(prototype))) as Bind;
}

/** A function pointer that lasts as long as this thread. A call from another thread waits for this one's event loop. */
export function callback(result: string, parameters: string[], handler: (...args: number[]) => unknown): bigint {
  const { register, pointer, proto } = koffi();
  return shielded(() => register(handler, pointer(proto(result, parameters))));
}
