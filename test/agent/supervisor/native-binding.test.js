import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { Worker } from "node:worker_threads";
import { shielded } from "#src/platform/koffi.js";
import { Fence } from "#src/transport/ring/fence.js";

const BINDS_FOR_EVER = `
  const { parentPort, workerData } = require("node:worker_threads");
  Promise.all(workerData.modules.map((url) => import(url))).then(([{ koffi, shielded }, { Fence }]) => {
    Fence.standBehind([workerData.fence]);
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
    await fence.clear();
    void worker.terminate();
    assert.equal(await exited, 1);
  }
});

test("an actor's fence is not clear while a thread that it lent is binding, though the actor itself has left", (t) => {
  const [actor, pool] = [new Fence(), new Fence()];
  Fence.standBehind([actor.memory, pool.memory]);
  t.after(() => Fence.standBehind([]));
  shielded(() => {
    actor.enter();
    actor.leave();
    assert.deepEqual([actor.close(), pool.close()], [false, false]);
  });
  assert.deepEqual([actor.close(), pool.close()], [true, true]);
  assert.throws(() => shielded(() => {}), /told to end/);
});
