/**
 * Windows stops a container's process with CTRL_SHUTDOWN_EVENT, for which Node has no signal, and ends the process as
 * soon as the event's handler returns. So the handler lives in a thread of its own, where it can block for ever.
 */
import { once } from "node:events";
import { type MessagePort, Worker } from "node:worker_threads";
import { callback, systemDll } from "./dll.js";
import { checked } from "./errors.js";
import { CTRL_SHUTDOWN_EVENT } from "./layouts.js";

/** Calls `stop` when Windows shuts down, which then waits for the process to end by itself, up to its time limit. */
export async function onShutdown(stop: () => void): Promise<void> {
  const worker = new Worker(new URL(import.meta.resolve("#dist/workers/shutdown.js")), { name: "shutdown" });
  await once(worker, "message");
  worker.once("message", stop).unref();
}

/** The thread's side. Its first message says that it is ready, and its second that Windows is shutting down. */
export function holdUpShutdown(parent: MessagePort): void {
  const handler = callback("int", ["uint32"], (event) => {
    if (event !== CTRL_SHUTDOWN_EVENT) return 0;
    parent.postMessage("shutdown");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    return 1;
  });
  const add = systemDll("kernel32")<(handler: bigint, add: 1) => number>("int SetConsoleCtrlHandler(void *, int)");
  checked("SetConsoleCtrlHandler", add(handler, 1));
  // An open port keeps the thread's event loop, which the handler needs, turning.
  parent.on("message", () => undefined).postMessage("ready");
}
