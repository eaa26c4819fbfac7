import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { tailrace } from "../../support/agent.js";
import { numbered, setAside } from "../scene.js";
import { byId, fileSink, ModuleSite, moduleStep, stepText } from "./site.js";

const JSON_LINES = { RecordParser: "SingleLineJson" };
const CARD = "4111111111111111";

async function through(t, body, lines, { source, sink, steps = [moduleStep()] } = {}) {
  const site = new ModuleSite(t).put("step.mjs", stepText(body));
  site.append(lines);
  const { code, stderr } = await site
    .flow({ source, pipe: { Steps: steps }, sink: { ...fileSink(), ...sink } })
    .drain();
  assert.equal(code, 0, stderr);
  return { site, stderr, lines: site.lines() };
}

test("a step adds, changes, removes and discards, and what it leaves alone keeps its bytes", async (t) => {
  const body = `
    const { fields } = record;
    if (fields.drop) return null;
    if (fields.same) return { ...record, fields: structuredClone(fields) };
    fields.user.name = fields.user.name.toUpperCase();
    delete fields.user.secret;
    fields.gone = undefined;
    fields.list.push(2);
    fields.added = { ok: true, big: 2n ** 64n > 0 };`;
  const same = '{ "same": 1.50, "deep": { "id": 12345678901234567890 } }';
  const line =
    '{"id":12345678901234567890,"user":{"n":98765432109876543210,"name":"é","secret":"s"},"gone":1,"list":[1]}';
  const { lines } = await through(t, body, ['{"drop":true}', same, line], { source: JSON_LINES });
  assert.deepEqual(lines, [
    same,
    '{"id":12345678901234567890,"user":{"n":98765432109876543210,"name":"É"},"list":[1,2],"added":{"ok":true,"big":true}}',
  ]);
});

test("a step's text, fields and time reach templates and formats", async (t) => {
  const body = 'record.text = record.text.toUpperCase(); record.time = new Date("2001-02-03T04:05:06Z");';
  const plain = await through(t, body, ["hello"], { sink: { TextDecoration: "{timestamp:yyyy} {_record}" } });
  assert.deepEqual(plain.lines, ["2001 HELLO"]);
  const source = { RecordParser: "Delimited", Delimiter: ",", Headers: "a,b" };
  const edit = "record.fields.a = Number(record.fields.a) + 1; record.fields.c = 'x,y';";
  assert.deepEqual((await through(t, edit, ["1,2"], { source, sink: { Format: "json" } })).lines, [
    '{"a":2,"b":"2","c":"x,y"}',
  ]);
  assert.deepEqual((await through(t, edit, ["1,2"], { source })).lines, ['2,2,"x,y"']);
});

test("a throw or a wrong value sets only that record aside, with the cause, and restarts nothing", async (t) => {
  const cases = {
    'throw new Error("no such host")': /Steps\[0\] \(Module\): it threw: no such host \(.*step\.mjs:\d+\)/,
    "throw null": /it threw: null/,
    return: /returned undefined\. Fix: return the record, or null/,
    "return record.text": /returned a string/,
    "return record.fields": /not \{ text, fields, time \}/,
    "return { ...record, extra: 1 }": /not \{ text, fields, time \}/,
    "return Promise.reject(new Error())": /a promise, and a step cannot wait/,
    "record.text = 5": /a text that is a number/,
    "record.fields = []": /fields that are an array/,
    "record.fields.f = () => {}": /a field that is a function/,
    "record.fields.self = record.fields": /circular/,
    "record.time = new Date(NaN)": /no valid Date/,
  };
  const body = Object.keys(cases).map((code, at) => `if (record.text === "${at}") { ${code}; }`);
  const input = body.flatMap((_, at) => [`${at}`, `good ${at}`]);
  const { site, stderr, lines } = await through(t, body.join("\n"), input);
  assert.deepEqual(
    lines,
    input.filter((line) => line.startsWith("good")),
  );
  const reasons = (await setAside(site)).map(({ reason }) => reason);
  for (const [at, pattern] of Object.values(cases).entries()) assert.match(reasons[at], pattern);
  assert.doesNotMatch(stderr, /restarting/);
});

test("a step never sees what an earlier one hid, even in a record that it kept", async (t) => {
  const body = `kept.push(record);
    fs.appendFileSync(beside("seen.out"), inspect(kept, { depth: 9, showHidden: true, getters: true }) + "\\n");
    if (record.fields.fail) throw new Error(record.text);`;
  const line = (fail) => JSON.stringify({ fail, note: `paid by ${CARD}`, deep: { cookie: "crumbs" } });
  const steps = [{ Type: "Mask", Detect: ["CardNumber"] }, { Type: "Remove", Fields: ["deep.cookie"] }, moduleStep()];
  const { site, stderr, lines } = await through(t, body, [line(false), line(true), line(false)], {
    source: JSON_LINES,
    steps,
  });
  const seen = readFileSync(join(site.dir, "seen.out"), "utf8");
  assert.match(seen, /paid by \[masked\]/);
  assert.equal(lines.length, 2);
  assert.doesNotMatch(seen + stderr + lines.join(), new RegExp(`${CARD}|crumbs`));
});

test("an error does not quote what a later step hides, and that step hides what the module copied", async (t) => {
  const body = "if (record.fields.fail) throw new Error(record.text); record.fields.copy = [record.fields.note];";
  const steps = [moduleStep(), { Type: "Mask", Detect: ["CardNumber"] }];
  const input = [true, false].map((fail) => JSON.stringify({ fail, note: CARD }));
  const { stderr, lines } = await through(t, body, input, { source: JSON_LINES, steps });
  assert.match(stderr, /it threw at .*step\.mjs:\d+; the message is withheld/);
  assert.doesNotMatch(stderr, new RegExp(CARD));
  assert.deepEqual(lines, ['{"fail":false,"note":"[masked]","copy":["[masked]"]}']);
});

test("a step keeps its state, as its pipe borrows no threads", async (t) => {
  const site = new ModuleSite(t).put("step.mjs", stepText("record.text = String(kept.push(0));"));
  site.append(numbered(0, 30_000));
  await site.flow({ pipe: { Steps: [moduleStep()], MinThreads: 3 }, sink: fileSink() }).drain();
  assert.ok(site.lines().every((line, at) => line === String(at + 1)) && site.lines().length === 30_000);
});

test("a slow step passes records on before its batch ends, and an edit then reloads only its pipe", async (t) => {
  const slow = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);";
  const site = new ModuleSite(t).put("step.mjs", stepText(slow));
  const lines = site.append(numbered(0, 5000));
  await site.flow({ pipe: { Steps: [moduleStep()] }, sink: fileSink() }).start();
  await site.arrived(1);
  const before = byId(await site.status(), "startedAt");
  site.put("step.mjs", stepText(""));
  assert.deepEqual(await site.arrived(5000), lines);
  assert.deepEqual({ ...byId(await site.status(), "startedAt"), pipe: 0 }, { ...before, pipe: 0 });
});

test("preview and test run a step, print only records, and end whatever it does", async (t) => {
  const body = `console.log("noise");
    if (record.text === "exit") process.exit(0);
    while (record.text === "loop");
    record.text += "!";`;
  const site = new ModuleSite(t).put("step.mjs", stepText(body, "setInterval(() => {}, 1000);"));
  site.flow({ pipe: { Steps: [moduleStep()] }, sink: fileSink() }).append(["a", "exit", "loop", "b"]);
  const shown = await tailrace(["preview", join(site.logDir, "app.log"), "--config", site.configFile]);
  assert.deepEqual([shown.code, shown.stdout], [0, "a!\nb!\n"]);
  assert.match(shown.stderr, /noise.*process\.exit\(0\).*hung for 4 s/s);

  for (const [Lines, code] of [
    [["a"], 0],
    [["exit"], 1],
  ]) {
    site.put("appsettings.test.json", { Cases: [{ Lines, Expect: { sink: ["a!"] } }] });
    assert.equal((await tailrace(["test", site.configFile])).code, code);
  }
  site.put("step.mjs", "export default () => async (record) => record;");
  const refused = await tailrace(["test", site.configFile]);
  assert.match(refused.stderr, /step\.mjs is async, and a step cannot wait\. Fix/);
  assert.equal(refused.code, 2);
});

test("a change to the text shows in the fields, and a later step still reaches both", async (t) => {
  const source = { RecordParser: "Delimited", Delimiter: ",", Headers: "a,b,c,d" };
  const body = `record.text = record.fields.a === "new" ? "only " + record.fields.d : "> " + record.text.replaceAll("pin", "é");`;
  const steps = [moduleStep(), { Type: "Remove", Fields: ["d"] }];
  const sink = { TextDecoration: "{_record}|{$a}|{$b}|{$c}" };
  const { lines } = await through(t, body, ["same,a-pin,pin-c,gone", "new,2,3,gone"], { source, steps, sink });
  assert.deepEqual(lines, ["> same,a-é,é-c,|same|a-é|é-c", "only |new|2|3"]);
});

test("a long id keeps its digits when a step copies it", async (t) => {
  const { lines } = await through(t, "record.fields.ref = [record.fields.id];", ['{"id":12345678901234567891}']);
  assert.deepEqual(lines, ['{"id":12345678901234567891,"ref":[12345678901234567891]}']);
});

test("before a mask, nothing that a step prints or leaves uncaught is logged, and its deaths are its own", async (t) => {
  const site = new ModuleSite(t).put(
    "step.mjs",
    stepText(`
      console.log(record.text);
      if (record.text.startsWith("exit")) process.exit(1);
      if (!fs.existsSync(beside("once"))) Promise.reject(new Error(record.text));
      fs.writeFileSync(beside("once"), "");`),
  );
  site.flow({ pipe: { Steps: [moduleStep(), { Type: "Mask", Detect: ["CardNumber"] }] }, sink: fileSink() });
  site.append([`late ${CARD}`]);
  const agent = await site.start();
  await agent.logged(/step\.mjs:\d+ was not caught; the message is withheld/);
  site.append([`exit ${CARD}`, `last ${CARD}`]);
  const { steps } = await site.actor("pipe", (pipe) => pipe.steps?.[0].setAside > 0);
  assert.equal(steps[0].setAside, 1);
  await agent.logged(/Steps\[0\] \(Module\), .*step\.mjs, kept crashing/);
  assert.deepEqual(await site.arrived(2), ["late [masked]", "last [masked]"]);
  assert.match(agent.stderr, /a module printed something/);
  assert.doesNotMatch(agent.stderr + (await site.command("status")).stdout, new RegExp(CARD));
});
