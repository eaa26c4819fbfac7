/**
 * Windows shuts a process down, as when its container is stopped, in one of two ways for which Node has no signal. A
 * console program gets CTRL_SHUTDOWN_EVENT. One that has loaded user32.dll, as node.exe has, gets WM_ENDSESSION instead,
 * and only if it has a window. Either way it is ended as soon as its handler returns, so both handlers live in a thread
 * of their own, where they can block for ever.
 */
import { once } from "node:events";
import { type MessagePort, Worker } from "node:worker_threads";
import { callback, type Pointer, systemDll } from "./dll.js";
import { checked } from "./errors.js";
import { kernel32 } from "./kernel32.js";
import { CTRL_SHUTDOWN_EVENT, GWLP_WNDPROC, MSG, PM_REMOVE, WM_ENDSESSION } from "./layouts.js";
import { outputBytes } from "./memory.js";

/** Waiting for messages would block the event loop, which the console handler needs. Windows allows 5 s for an answer. */
const PUMP_EVERY_MS = 500;

/** Calls `stop` when Windows shuts down, which then waits for the process to end by itself, up to its time limit. */
export async function onShutdown(stop: () => void): Promise<void> {
  const worker = new Worker(new URL(import.meta.resolve("#dist/workers/shutdown.js")), { name: "shutdown" });
  await once(worker, "message");
  worker.once("message", stop).unref();
}

function onConsoleShutdown(holdUp: () => void): void {
  const handler = callback("int", ["uint32"], (event) => {
    if (event === CTRL_SHUTDOWN_EVENT) holdUp();
    return 0;
  });
  const add = systemDll("kernel32")<(handler: bigint, add: 1) => number>("int SetConsoleCtrlHandler(void *, int)");
  checked("SetConsoleCtrlHandler", add(handler, 1));
}

/** Makes a window that is never shown. Where there can be none, the console's event is all that there is. */
function onEndOfSession(holdUp: () => void): void {
  if (!kernel32().GetModuleHandleW("user32.dll")) return;
  const bind = systemDll("user32");
  const create = bind<(...args: unknown[]) => Pointer>(
    "void *CreateWindowExW(uint32, str16, str16, uint32, int, int, int, int, void *, void *, void *, void *)",
  );
  const window = create(0, "STATIC", "Tailrace", 0, 0, 0, 0, 0, null, null, null, null);
  if (!window) return;
  const usual = bind<(...args: number[]) => number>("intptr_t DefWindowProcW(intptr_t, uint32, intptr_t, intptr_t)");
  const procedure = callback("intptr_t", ["intptr_t", "uint32", "intptr_t", "intptr_t"], (...args) => {
    const [, message, isEnding] = args;
    if (message === WM_ENDSESSION && isEnding) holdUp();
    return usual(...args);
  });
  const set = bind<(window: bigint, index: number, value: bigint) => Pointer>(
    "void *SetWindowLongPtrW(void *, int, void *)",
  );
  set(window, GWLP_WNDPROC | 0, procedure);
  // Looking is what runs the procedure for a message that was sent. Posted ones are of no use here.
  const peek = bind<(message: Buffer, window: null, from: 0, to: 0, flags: number) => number>(
    "int PeekMessageW(void *, void *, uint32, uint32, uint32)",
  );
  const message = outputBytes(MSG.size);
  setInterval(() => {
    while (peek(message, null, 0, 0, PM_REMOVE));
  }, PUMP_EVERY_MS);
}

/** The thread's side. Its first message says that it is ready, and its second that Windows is shutting down. */
export function holdUpShutdown(parent: MessagePort): void {
  const holdUp = () => {
    parent.postMessage("shutdown");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  };
  onConsoleShutdown(holdUp);
  onEndOfSession(holdUp);
  // An open port keeps the thread's event loop, which the handlers need, turning.
  parent.on("message", () => undefined).postMessage("ready");
}
