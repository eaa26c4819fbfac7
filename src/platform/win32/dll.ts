import { createRequire } from "node:module";
import { win32 } from "node:path";
import type Koffi from "koffi";
import type { KoffiFunc, LibraryHandle } from "koffi";

/** How koffi spells a `void *` result: an address, or null. */
export type Pointer = bigint | null;

/** Binds one function from its C prototype. Use `int` for BOOL, `str16` for LPCWSTR and `void *` for handles. */
export type Bind = <F extends (...args: never[]) => unknown>(prototype: string) => KoffiFunc<F>;

/** Wraps `make` so that it runs at first use. Bindings are made this way, so any platform can import them. */
export function lazy<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= make());
}

/** What keeps this thread from being terminated for a moment. An actor's thread puts its fence here. */
export const termination: { fence?: { enter(): void; leave(): void } } = {};
let shields = 0;

/** For loading koffi or a library, and for binding: koffi aborts the process if its thread is terminated meanwhile. */
export function shielded<T>(work: () => T): T {
  if (shields === 0) termination.fence?.enter();
  shields++;
  try {
    return work();
  } finally {
    if (--shields === 0) termination.fence?.leave();
  }
}

/** What Windows gives a thread, and so what its own code may count on. */
const THREAD_STACK_BYTES = 1 << 20;

function loadKoffi() {
  const loaded = createRequire(import.meta.url)("koffi") as typeof Koffi;
  try {
    loaded.config({ async_stack_size: THREAD_STACK_BYTES });
  } catch {
    // Too late, as a plug-in has already loaded a library in this thread. koffi's smaller default stays.
  }
  return loaded;
}

export const koffi = lazy(() => shielded(loadKoffi));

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
