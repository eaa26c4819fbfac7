// Needs real Windows and the right to start a trace, and no stand-in.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { systemDll } from "#src/platform/win32/dll.js";
import { hashedGuid } from "#src/sources/etw/provider.js";
import { Site } from "../support/agent.js";

const ON_WINDOWS = { skip: process.platform !== "win32" };

const siteOf = (t, source) =>
  new Site(t).configure({
    Sources: [{ Id: "source", ...source }],
    Sinks: [{ Id: "sink", SinkType: "Console", Format: "json" }],
    Pipes: [{ Id: "pipe", SourceRef: "source", SinkRef: "sink" }],
  });

const recordsIn = (output) =>
  output
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** Runs `work` once the trace has begun, and resolves with the first event that `wanted` accepts. */
async function traced(t, keys, work, wanted) {
  const site = siteOf(t, { SourceType: "WindowsETWEventSource", ...keys });
  const agent = await site.start();
  const [name] = /Tailrace-\S+/.exec((await agent.logged(/^tracing /)).msg);
  // The agent is killed at the end of the test, which leaves its trace running.
  t.after(() => spawnSync("logman", ["stop", name, "-ets"]));
  const result = work();
  return agent.until(() => recordsIn(agent.stdout).find((event) => wanted(event, result)));
}

test("a text that a provider writes is received", ON_WINDOWS, async (t) => {
  const ProviderName = `Tailrace-Test-${randomUUID()}`;
  const bind = systemDll("advapi32");
  const handle = new BigUint64Array(1);
  const register = bind("uint32 EventRegister(void *, void *, void *, void *)");
  assert.equal(register(hashedGuid(ProviderName), null, null, handle), 0);
  t.after(() => bind("uint32 EventUnregister(uint64)")(handle[0]));
  // A provider hears of a trace a moment after it has begun.
  const write = bind("uint32 EventWriteString(uint64, uint8, uint64, str16)");
  const timer = setInterval(() => write(handle[0], 4, 1, "één"), 100);
  t.after(() => clearInterval(timer));
  const event = await traced(t, { ProviderName }, () => {}, Boolean);
  assert.deepEqual(
    [event.EventName, event.FormattedMessage, event.ProcessID],
    ["EventWriteString", "één", process.pid],
  );
});

test("the start of a process is decoded by the kernel's manifest", ON_WINDOWS, async (t) => {
  const keys = { ProviderName: "Microsoft-Windows-Kernel-Process", MatchAnyKeyword: "0x10" };
  const event = await traced(
    t,
    keys,
    () => spawnSync("hostname").pid,
    ({ Payload }, pid) => Payload.ProcessID === pid && Payload.ParentProcessID,
  );
  assert.equal(event.Payload.ParentProcessID, process.pid);
  assert.match(event.Payload.ImageName, /hostname\.exe$/i);
});

test("counters are sampled under their English names", ON_WINDOWS, async (t) => {
  const Categories = [
    { Category: "Memory", Counters: ["Available MB*"] },
    { Category: "Processor", Instances: "_Total", Counters: ["Interrupts/sec"] },
  ];
  const { stdout } = await siteOf(t, { SourceType: "WindowsPerformanceCounterSource", Categories }).drain();
  assert.deepEqual(
    recordsIn(stdout).map(({ name, id, unit, value }) => [name, id, unit, value > 0]),
    [
      ["Available MBytes", undefined, "Megabytes", true],
      ["Interrupts/sec", "_Total", "Count/Second", true],
    ],
  );
});
