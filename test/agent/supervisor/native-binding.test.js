import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { Worker } from "node:worker_threads";
import { terminateOutside } from "#src/agent/supervisor/thread.js";
import { Fence } from "#src/transport/ring/fence.js";

const BINDS_FOR_EVER = `
  const { parentPort, workerData } = require("node:worker_threads");
  Promise.all(workerData.modules.map((url) => import(url))).then(([{ koffi, shielded, termination }, { Fence }]) => {
    termination.fence = new Fence(workerData.fence);
    koffi();
    parentPort.postMessage("binding");
    for (;;) shielded(() => koffi().load(process.platform === "win32" ? "msvcrt.dll" : null).func("int abs(int)"));
  });`;

test("ending a thread while it binds native code does not abort the process", async () => {
  const modules = ["#src/platform/koffi.js", "#src/transport/ring/fence.js"].map((name) => import.meta.resolve(name));
  for (let round = 0; round < 30; round++) {
    const fence = new Fence();
    const worker = new Worker(BINDS_FOR_EVER, { eval: true, workerData: { modules, fence: fence.memory } });
    await once(worker, "message");
    const exited = new Promise((resolve) => worker.on("error", () => {}).on("exit", resolve));
    await terminateOutside(fence, worker);
    assert.equal(await exited, 1);
  }
});
