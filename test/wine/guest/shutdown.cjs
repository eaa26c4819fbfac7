// A preload that stops its process as Windows stops a container's, once the file C:\shut-down exists.
const { existsSync } = require("node:fs");
const { isMainThread } = require("node:worker_threads");
const koffi = require("node:module").createRequire(process.execPath)("koffi");

const CTRL_SHUTDOWN_EVENT = 6n;
const kernel32 = koffi.load("kernel32.dll");

const watch = setInterval(() => {
  if (!isMainThread || !existsSync("C:\\shut-down")) return;
  clearInterval(watch);
  // Windows runs the console handlers on a new thread, through this routine.
  const routine = koffi.load("kernelbase.dll").symbol("CtrlRoutine");
  const createThread = kernel32.func("void *CreateThread(void *, size_t, void *, void *, uint32, void *)");
  createThread(null, 0, routine, CTRL_SHUTDOWN_EVENT, 0, null);
}, 50).unref();
