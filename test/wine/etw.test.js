import assert from "node:assert/strict";
import { readdirSync, rmSync } from "node:fs";
import { after, test } from "node:test";
import { guidAt } from "#src/platform/win32/decode.js";
import { EVENT_HEADER_FLAG_STRING_ONLY } from "#src/sources/etw/layouts.js";
import { hashedGuid } from "#src/sources/etw/provider.js";
import {
  ACME,
  eventInfo,
  hex,
  manifestPieces,
  mapInfo,
  SHOP_MANIFEST,
  SHOP_ORDER,
  u32,
  wide,
} from "../sources/etw/support.js";
import { startAws } from "../support/aws/endpoint.js";
import { flow, WindowsSite } from "./harness/agent.js";
import { ACME_SETUP, ACME_SOURCE, event, flood, numbered, schema } from "./harness/etw.js";
import { obey } from "./harness/event-log.js";
import { Machine, until } from "./harness/machine.js";

const machine = new Machine({ standIns: ["etw", "tdh"] });
after(() => machine.shutDown());
const { etw, tdh } = machine.scripts;

const runningTraces = () => readdirSync(machine.path("C:\\stand-ins")).filter((name) => name.endsWith(".trace"));
const range = (count) => Array.from({ length: count }, (_, index) => index);

/** Resolves with the stand-in's counts once they satisfy `holds`. */
const counts = (holds) =>
  until(async () => {
    const now = await obey(etw);
    return holds(now) && now;
  });
const consuming = (started = 1) => counts((now) => now.started >= started && now.processing === 1 && now.traces === 1);

function reset() {
  for (const name of runningTraces()) rmSync(machine.path(`C:\\stand-ins\\${name}`));
  etw.reset();
  tdh.reset();
  tdh.send(...ACME_SETUP);
}

async function setUp(t, source, sink) {
  reset();
  const aws = await startAws();
  t.after(() => aws.close());
  const site = new WindowsSite(t, machine, aws, flow({ ...ACME_SOURCE, ...source }, { Format: "json", ...sink }));
  const events = () => aws.lines().map((line) => JSON.parse(line));
  const numbers = () =>
    events()
      .map(({ Payload }) => Payload.N)
      .sort((a, b) => a - b);
  return { aws, site, events, numbers };
}

async function stopsCleanly(agent) {
  const { code, stderr } = await agent.stop();
  assert.equal(code, 0, stderr);
  assert.deepEqual(runningTraces(), []);
  assert.deepEqual(
    etw.journal.filter((line) => line.startsWith("misuse")),
    [],
  );
  return stderr;
}

test("events of every kind arrive decoded, each schema being asked for once", async (t) => {
  const { aws, site, events } = await setUp(
    t,
    { TraceLevel: "Warning", MatchAnyKeyword: "0x400, 9223372036854775808" },
    { MaxInFlight: 1 },
  );
  const long = `${"long ".repeat(2000)}%1`;
  tdh.send(
    schema(2, eventInfo([["State", "UInt32", { map: "States" }]], { task: "Stop", message: long })),
    ["map", "States", mapInfo(1, [[3, "Busy"]])],
    ["schema", hex("aa"), eventInfo([["Text", "UnicodeString"]], { task: "First" })],
    ["schema", hex("aabb"), eventInfo([["Number", "Int32"]], { task: "Second" })],
  );
  const agent = await site.start();
  await consuming();
  const kinds = [
    event({ id: 2 }, [u32(3)]),
    event({ id: 0 }, [wide("a")], hex("aa")),
    event({ id: 0 }, [u32(5)], hex("aabb")),
    event({ id: 0, flags: EVENT_HEADER_FLAG_STRING_ONLY }, [wide("just text")]),
    event({ id: 9 }, [hex("ff")]),
  ];
  await obey(etw, ...kinds, event({ size: 0xffff }, [u32(1)]), ...kinds);
  await aws.arrived(10);
  const expected = [
    ["Stop", long.replace("%1", "Busy"), { State: 3 }],
    ["First", null, { Text: "a" }],
    ["Second", null, { Number: 5 }],
    ["EventWriteString", "just text", { Message: "just text" }],
    ["EventID(9)", null, { _Undecoded: "/w==" }],
  ];
  assert.deepEqual(
    events().map((each) => [each.EventName, each.FormattedMessage, each.Payload]),
    [...expected, ...expected],
  );
  for (const { ProviderName, MachineName } of events())
    assert.match(`${ProviderName} ${MachineName}`, /^Acme-Worker \S+\./);
  // The long schema takes a second call, with more room.
  assert.equal((await obey(tdh)).schemasAsked, 5);
  assert.deepEqual(
    etw.journal.filter((line) => /^(start|enable)/.test(line)),
    ["start: 64 to 512 buffers of 128 KB, flushed after 1 s", "enable: 0a1b2c3d level 3 keywords 8000000000000400"],
  );
  assert.equal((await site.actor("source")).dropped, 1);
  assert.match(await stopsCleanly(agent), /event 9 of Acme-Worker \S+ is sent undecoded.*length without data/s);
});

test("an EventSource is found by the hash of its name, and decoded by the manifest that it sends", async (t) => {
  const { aws, site } = await setUp(
    t,
    { ProviderName: "Acme-Shop" },
    { Format: "", TextDecoration: "{$EventID} {$FormattedMessage}" },
  );
  const agent = await site.start();
  await consuming();
  const provider = guidAt(hashedGuid("Acme-Shop"), 0);
  const manifest = manifestPieces(SHOP_MANIFEST, 2).map((piece) => event({ provider, id: 0xfffe }, [piece]));
  await obey(etw, ...manifest, event({ provider, id: 7, version: 1 }, SHOP_ORDER));
  await aws.arrived(1);
  assert.match(await stopsCleanly(agent), /no provider \\"Acme-Shop\\" is registered/);
  assert.deepEqual(aws.lines(), ["7 Large pie & thé"]);
});

test("a trace that is stopped from outside, or left by a killed agent, is replaced with a warning", async (t) => {
  const { aws, site, numbers } = await setUp(t, { ProviderName: `{${ACME}}` });
  const first = await site.start();
  await consuming();
  await obey(etw, numbered(2), ["stop"]);
  await first.prints(/was stopped from outside/);
  await site.actor("source", ({ losses }) => losses === 1);
  assert.equal((await consuming(2)).consumers, 1);
  await obey(etw, numbered(2));
  await aws.arrived(4);
  assert.deepEqual(numbers(), range(4));
  await first.stop("SIGKILL");
  const left = runningTraces();
  assert.equal(left.length, 1);

  etw.reset();
  const second = await site.start();
  await second.prints(/a trace left by an earlier run/);
  await consuming();
  assert.deepEqual(runningTraces(), left);
  await stopsCleanly(second);
});

test("a refusal is reported with its fix and retried, and a slow list of providers is not a hang", async (t) => {
  const { site } = await setUp(t);
  tdh.send(["delay", "TdhEnumerateProviders", 4000, 1e6]);
  etw.send(["fail", "StartTraceW", 5, 1e6]);
  const agent = await site.start();
  assert.match((await site.actor("source", ({ problem }) => problem)).problem, /error 5.*Performance Log Users/);
  etw.send(["fail", "EnableTraceEx2", 1450, 1], ["fail", "StartTraceW", 5, 0]);
  await agent.prints(/logman query -ets/);
  await site.actor("source", ({ problem }) => !problem);
  await consuming(2);
  await stopsCleanly(agent);
});

test("of a burst beyond Windows' buffers, each event arrives or is counted, also at a stop", async (t) => {
  const { aws, site, numbers } = await setUp(t, { TraceBufferMB: 1 });
  const agent = await site.start();
  await consuming();
  await obey(etw, numbered(3000, 469), ["lose_buffers", 2]);
  await aws.arrived(1024);
  assert.equal((await site.actor("source", ({ dropped }) => dropped > 0)).dropped, 1976 + 2);
  await agent.prints(/Windows lost 1976 events and 2 whole buffers/);
  await site.actor("source", ({ losses }) => losses === 1);
  await obey(etw, ["hold", 1], numbered(1030, 469));
  assert.match(await stopsCleanly(agent), /Windows lost 6 events,/);
  assert.deepEqual(numbers(), [...range(1024), ...range(1024).map((n) => 3000 + n)]);
});

test("tap shows decoded events, and those that a stop leaves unread are a loss", async (t) => {
  const { aws, site } = await setUp(t);
  aws.settings.onRecords = () => {};
  const agent = await site.start("--stop-timeout", "2");
  const tap = machine.tailrace(["tap", "source", "--state-dir", site.stateDir]);
  await until(async () => (await obey(etw, numbered(1))) && tap.stdout.includes('"FormattedMessage":"Job '));
  await tap.stop("SIGKILL");
  await obey(etw, flood(20_000));
  assert.match((await agent.stop()).stderr, /"level":"error".*was ended with events that had not been read yet/);
});

test("while a sink pushes back, events are dropped and counted, and afterwards they flow again", async (t) => {
  const { aws, site, numbers } = await setUp(t, { TraceBufferMB: 256 }, { QueueType: "memory" });
  let letGo;
  const held = new Promise((resolve) => {
    letGo = resolve;
  });
  aws.fault = () => held;
  const agent = await site.start();
  await consuming();
  await obey(etw, numbered(4000, 16_000));
  const { dropped, sent } = await site.actor("source", (now) => now.dropped + now.sent === 4000);
  assert.deepEqual([dropped > 0, (await obey(etw)).started], [true, 1]);
  letGo();
  await aws.arrived(sent);
  await obey(etw, numbered(1));
  await aws.arrived(sent + 1);
  assert.match(await stopsCleanly(agent), /dropped \d+ events, because a sink is pushing back/);
  assert.deepEqual([new Set(numbers()).size, numbers().at(-1)], [sent + 1, 4000]);
});

test("restarts in mid-burst lose nothing that Windows had taken, and leave no trace or handle", async (t) => {
  const { aws, site, numbers } = await setUp(t);
  const agent = await site.start();
  for (let round = 1; round <= 5; round++) {
    await consuming(round);
    await obey(etw, numbered(500), ["hold", round % 2], numbered(500));
    await site.command("restart", "source");
  }
  assert.deepEqual(await consuming(6), { started: 6, traces: 1, consumers: 1, processing: 1, delivered: 5000 });
  await aws.arrived(5000);
  assert.doesNotMatch(await stopsCleanly(agent), /from outside|earlier run/);
  assert.deepEqual(numbers(), range(5000));
});

test("chaos can kill the source again and again in mid-burst", async (t) => {
  const { aws, site } = await setUp(t, {}, { Format: "", TextDecoration: "{$EventID}" });
  aws.settings.onRecords = () => {};
  // Kills must be far enough apart for this machine to start a trace between them.
  const trial = await site.start();
  const began = Date.now();
  await consuming();
  const everyMs = 500 + 2 * (Date.now() - began);
  await stopsCleanly(trial);

  etw.reset();
  etw.send(flood(0));
  const agent = await site.start("--chaos", `kill:${everyMs}`, "--chaos-only", "source");
  for (let round = 1; round <= 6; round++) assert.equal((await consuming(round)).consumers, 1);
  await aws.arrived(1);
  assert.doesNotMatch(await stopsCleanly(agent), /from outside|earlier run|stuck|it threw/);
});

async function assertNothingLeft(name, argument, started) {
  reset();
  const left = await machine.call(new URL("guest/etw-ending.js", import.meta.url), name, argument);
  assert.deepEqual([left.started, left.traces, left.consumers, left.processing], [started, 0, 0, 0]);
}

test("terminating a worker inside Windows' callbacks neither ends the process nor leaks a trace", () =>
  assertNothingLeft("terminateInCallbacks", 20, 20));

test("an interrupt that comes just before the trace starts, or the wait for it, is not missed", () =>
  assertNothingLeft("interruptBefore", ["StartTraceW", "EnableTraceEx2", "OpenTraceW", "ProcessTrace"], 4));

test("a quiet trace is not a hang, but one inside the callback is", async (t) => {
  const { aws, site } = await setUp(t);
  const agent = await site.start();
  await consuming();
  const longerThanAHang = Date.now() + 5000;
  assert.equal((await counts(() => Date.now() > longerThanAHang)).started, 1);
  await obey(tdh, ["delay", "TdhGetEventInformation", 60_000, 1]);
  await obey(etw, numbered(1));
  await counts(({ traces }) => traces === 0);
  tdh.send(["hurry"]);
  await consuming(2);
  assert.match((await site.actor("source")).lastCause, /it hung/);
  const before = aws.received;
  await obey(etw, numbered(1));
  await aws.arrived(before + 1);
  await stopsCleanly(agent);
});

test("a drain starts no trace, and doctor tries one and stops it", async (t) => {
  const { site } = await setUp(t);
  await site.drain();
  assert.deepEqual(etw.journal, []);
  const diagnose = (ProviderName) =>
    machine.call(import.meta.resolve("#src/sources/etw/diagnose.js"), "diagnose", {
      ProviderName,
      TraceLevel: "5",
      TraceBufferMB: 1,
    });
  assert.deepEqual(await diagnose(ACME), [{ outcome: "ok", message: "Acme-Worker can be traced" }]);
  assert.equal((await diagnose("Acme-Wroker"))[0].outcome, "warning");
  etw.send(["fail", "EnableTraceEx2", 5, 1]);
  assert.equal((await diagnose(ACME))[0].outcome, "error");
  assert.deepEqual(runningTraces(), []);
});
