import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { shareUnder } from "#src/agent/supervisor/fair-clock.js";
import { IN_ORDER, scene } from "../scene.js";
import { eventually, mishapsFor } from "./mishaps.js";

test("a thread that waits six seconds for a core is not hung", { skip: process.platform !== "linux" }, async (t) => {
  const { site } = await scene(t);
  const mishaps = mishapsFor(site);
  const agent = await site.flow({ sink: IN_ORDER }).start([], mishaps.options);
  await site.actor("pipe", ({ state }) => state === "running");
  const [, core] = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"));
  execFileSync("taskset", ["-a", "-pc", core, String(agent.child.pid)]);
  await mishaps.strike("pipe", "starve");
  await eventually(() => mishaps.has("starved") || /hung/.test(agent.stderr));
  assert.doesNotMatch(agent.stderr, /hung/);
});

test("where only the machine's load is known, silence counts as far as a core was to be had", () => {
  assert.equal(shareUnder({ idleCores: 1.5, processCores: 0, contenders: 26 }), 1, "blocked, beside idle cores");
  assert.equal(shareUnder({ idleCores: 0, processCores: 0.6, contenders: 1 }), 1, "spinning on a busy machine");
  assert.equal(shareUnder({ idleCores: 0, processCores: 1, contenders: 10 }), 0.2, "ten threads share a core");
  assert.equal(shareUnder({ idleCores: 0, processCores: 0, contenders: 1 }), 0.1, "never nothing");
});
