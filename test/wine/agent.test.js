import assert from "node:assert/strict";
import { appendFileSync, chmodSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { startAws } from "../support/aws/endpoint.js";
import { flow, linesIn, WindowsSite } from "./harness/agent.js";
import { events, obey } from "./harness/event-log.js";
import { Machine, until, windowsPath } from "./harness/machine.js";

const machine = new Machine({ standIns: ["wevtapi"] });
const { wevtapi } = machine.scripts;
after(() => machine.shutDown());

const SYSTEM_LOG = { SourceType: "WindowsEventLogSource", LogName: "System", InitialPosition: 0 };
const numbered = (count) => Array.from({ length: count }, (_, index) => `Event ${index + 1}.`);

async function newSite(t, config) {
  const aws = await startAws();
  t.after(() => aws.close());
  wevtapi.reset();
  wevtapi.send(["channel", "System"]);
  return { aws, site: new WindowsSite(t, machine, aws, config) };
}

const eventSite = (t) => newSite(t, flow(SYSTEM_LOG, { TextDecoration: "{$Description}", MaxInFlight: 1 }));

async function stopsCleanly(agent) {
  const { code, stderr } = await agent.stop();
  assert.equal(code, 0, stderr);
}

test("files are found in any case, followed through a rotation, and waited for while their writer locks them", async (t) => {
  machine.write("C:\\Logs\\App.LOG", "one\r\n");
  const { aws, site } = await newSite(t, flow(linesIn("c:\\LOGS\\")));
  const writer = windowsPath(join(import.meta.dirname, "guest/writer.js"));
  await machine.node([writer, "C:\\Logs\\locked.log", "four", "C:\\unlock"]).prints(/locked/);
  const agent = await site.start();
  await aws.arrived(1);

  appendFileSync(machine.path("C:\\Logs\\App.LOG"), "two\r\n");
  // By a Windows program, which an open handle of the agent's could refuse.
  assert.equal((await machine.start(["cmd", "/c", "ren C:\\Logs\\App.LOG App.1"]).exited).code, 0);
  machine.write("C:\\Logs\\App.LOG", "three\r\n");
  await until(() => aws.lines().length === 3);
  machine.write("C:\\unlock", "");
  await until(() => aws.lines().length === 4);
  await stopsCleanly(agent);
  await site.drain();
  assert.deepEqual(aws.lines().toSorted(), ["four", "one", "three", "two"]);
});

test("events queued in an outage survive a kill, and a second agent is kept out of the state", async (t) => {
  const { aws, site } = await eventSite(t);
  aws.outage = true;
  wevtapi.send(events("System", 300));
  const agent = await site.start();
  await site.actor("sink", ({ queue }) => queue.records === 300);
  assert.match((await site.spawn().exited).stderr, /in use by/);
  await agent.stop("SIGKILL");

  aws.outage = false;
  await site.drain();
  assert.deepEqual(aws.lines(), numbered(300));
});

test("a source that is killed again and again under load loses no event, repeats none and leaks no handle", async (t) => {
  const { aws, site } = await eventSite(t);
  const agent = await site.start("--chaos", "kill:2500", "--chaos-only", "source");
  let count = 0;
  await until(async () => {
    const more = count - aws.lines().length < 2000 ? 1000 : 0;
    count += more;
    return (await obey(wevtapi, events("System", more))).subscribe >= 5;
  });
  // Between two lives. One kill may have struck while a provider was being opened, which loses that handle.
  await until(async () => (await obey(wevtapi)).open <= 1);
  await stopsCleanly(agent);
  await site.drain();
  assert.deepEqual(aws.lines(), numbered(count));
});

test("a restart ends a stalled subscription, and a slow message is not taken for a hang", async (t) => {
  const { aws, site } = await eventSite(t);
  wevtapi.send(["stall"], events("System", 1, { slow_ms: 4500 }));
  const agent = await site.start();
  await until(() => wevtapi.journal.includes("stalled"));
  await site.command("restart", "source");
  await aws.arrived(1);
  assert.deepEqual([wevtapi.journal, aws.lines()], [["stalled", "slow lookup"], ["Event 1."]]);
  await stopsCleanly(agent);
});

test("a log that wrapped or was cleared while the agent was stopped is a loss, and fails the drain", async (t) => {
  const { aws, site } = await eventSite(t);
  wevtapi.send(events("System", 2));
  await site.drain();
  for (const [commands, loss] of [
    [[events("System", 4), ["overwrite", "System", 5]], /3 event\(s\) of System were overwritten/],
    [[["clear", "System"], events("System", 1)], /System was cleared/],
  ]) {
    wevtapi.send(...commands);
    const { code, stderr } = await site.spawn("--drain").exited;
    assert.match(stderr, loss);
    assert.deepEqual([code, /\d+ loss/.exec(stderr)?.[0]], [1, "1 loss"]);
  }
  assert.deepEqual(aws.lines(), ["Event 1.", "Event 2.", "Event 6.", "Event 1."]);
});

test("a module with a space in its path runs, is reloaded after an edit, and is warned of when all can write to it", async (t) => {
  const file = "C:\\My Modules\\source.mjs";
  const yielding = (word) => `export default async function* () { yield { records: ["${word}"] }; }`;
  machine.write(file, yielding("one"));
  chmodSync(machine.path(file), 0o666);
  const { aws, site } = await newSite(t, flow({ SourceType: "Module", Path: file }));
  const agent = await site.start();
  await aws.arrived(1);
  machine.write(file, yielding("two"));
  await aws.arrived(2);
  assert.deepEqual(aws.lines(), ["one", "two"]);
  assert.match((await agent.stop()).stderr, /Everyone can write to C:.*source\.mjs/);
});

test("the end of the session, which is how Windows shuts down a program with user32.dll, flushes", async (t) => {
  const own = new Machine();
  t.after(() => own.shutDown());
  // Wine makes no window without a display, unless it is told to do without one.
  await own.start(["reg", "add", "HKCU\\Software\\Wine\\Drivers", "/v", "Graphics", "/d", "null"]).exited;
  own.reboot();
  const aws = await startAws();
  t.after(() => aws.close());
  own.write("C:\\logs\\a.log", "one\r\n");
  const site = new WindowsSite(t, own, aws, flow(linesIn("C:\\logs"), { BufferInterval: 600 }));
  const agent = await site.start();
  await site.actor("sink", ({ received }) => received === 1);
  assert.equal((await own.node([windowsPath(join(import.meta.dirname, "guest/end-session.js"))]).exited).code, 0);
  assert.deepEqual([(await agent.exited).code, aws.lines()], [0, ["one"]]);
});
