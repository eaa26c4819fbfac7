import assert from "node:assert/strict";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { posixWriter } from "#src/agent/modules/writers.js";
import { tailrace } from "../../support/agent.js";
import { ModuleSite, moduleSink, moduleStep, sinkText, stepText } from "./site.js";

test("owner, group and others are told from root and the agent's own account", () => {
  const writer = (mode, uid, gid, isFolder = false) =>
    posixWriter({ mode, uid, gid, isDirectory: () => isFolder }, { uid: 500, gid: 500 });
  assert.deepEqual(
    [writer(0o644, 0, 100), writer(0o664, 500, 500), writer(0o664, 0, 0), writer(0o1777, 0, 0, true)],
    [undefined, undefined, undefined, undefined],
  );
  assert.deepEqual(
    [writer(0o444, 1000, 0), writer(0o664, 0, 100), writer(0o1646, 0, 0), writer(0o777, 0, 0, true)],
    ["its owner (user 1000)", "group 100", "every user", "every user"],
  );
});

const skip = process.platform === "win32";
test("a module, a file that it imports or a folder above that all can write to is warned of", { skip }, async (t) => {
  const site = new ModuleSite(t).put("a/b/sink.mjs", sinkText("", 'import "../lib.mjs";')).put("a/lib.mjs", "");
  site.flow({ sink: moduleSink({ Path: "a/b/sink.mjs" }) });
  const validate = () => tailrace(["validate", "--strict", "--config", site.configFile]);
  assert.equal((await validate()).code, 0);
  for (const name of ["a", "a/lib.mjs", "a/b/sink.mjs"]) {
    chmodSync(join(site.dir, name), 0o777);
    const warning = `warning: sink "sink", Path: every user can write to ${join(site.dir, name)}, and so run code`;
    assert.ok((await validate()).stdout.includes(warning), name);
  }
  const { code, logs } = await site.drain();
  assert.equal(code, 0);
  assert.equal(logs.filter(({ level, msg }) => level === "warn" && /every user can write/.test(msg)).length, 1);
});

test("a step's module that all can write to is a warning too", { skip }, async (t) => {
  const site = new ModuleSite(t).put("step.mjs", stepText(""));
  site.flow({ pipe: { Steps: [moduleStep()] }, sink: { SinkType: "Console" } });
  chmodSync(join(site.dir, "step.mjs"), 0o666);
  const { code, stdout } = await tailrace(["validate", "--config", site.configFile]);
  assert.deepEqual([code, /warning: .*Steps\[0\]\.Path: every user can write/.test(stdout)], [0, true]);
});
