import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { test } from "node:test";
import { Logs, replaceInFs } from "./harness.js";

test("a notice without a name, which Windows gives when it has dropped others, has the folder listed at once", async (t) => {
  const listeners = [];
  replaceInFs(t, "watch", () => (_folder, _options, listener) => {
    listeners.push(listener);
    return Object.assign(new EventEmitter(), { close() {} });
  });
  const logs = new Logs(t, { IntervalMs: 3_600_000 });
  logs.write("old.log", "before\n");
  await logs.start();
  assert.deepEqual(await logs.next(1), ["before"]);
  logs.write("new.log", "unannounced\n");
  for (const listener of listeners) listener("change", null);
  assert.deepEqual(await logs.next(1), ["unannounced"]);
});
