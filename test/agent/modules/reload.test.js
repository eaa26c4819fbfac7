import assert from "node:assert/strict";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { tailrace } from "../../support/agent.js";
import { byId, fileSink, ModuleSite, moduleSink, moduleStep, sinkText, stepText } from "./site.js";

const tagging = (tag, top) => sinkText(`records = records.map((record) => ${tag} + record);`, top);
const allUp = ({ actors }) => actors.every(({ state }) => state === "running");

async function running(t, files) {
  const site = new ModuleSite(t);
  for (const [name, text] of Object.entries(files)) site.put(name, text);
  const agent = await site.flow({ sink: moduleSink() }).start();
  const startedAt = byId(await site.status(allUp), "startedAt");
  const echo = async () => {
    const { length } = site.lines();
    site.append(["!"]);
    return (await site.arrived(length + 1)).slice(length).join();
  };
  return { site, agent, startedAt, echo };
}

test("an edit to a module, or to a file that it imports, reloads only its actor", async (t) => {
  const top = 'import { tag } from "./lib/tag.mjs";';
  const files = { "sink.mjs": tagging("tag", top), "lib/tag.mjs": 'export const tag = "one";' };
  let { site, startedAt, echo } = await running(t, files);
  assert.equal(await echo(), "one!");
  for (const [name, text, expected] of [
    ["lib/tag.mjs", 'export const tag = "two";', "two!"],
    ["sink.mjs", tagging("tag + tag", top), "twotwo!"],
  ]) {
    site.put(name, text);
    const now = byId(
      await site.status((status) => allUp(status) && byId(status, "startedAt").sink > startedAt.sink),
      "startedAt",
    );
    assert.deepEqual({ ...now, sink: 0 }, { ...startedAt, sink: 0 });
    startedAt = now;
    assert.equal(await echo(), expected);
  }
});

test("an edit that does not load leaves the old one running, also after a restart of its actor", async (t) => {
  const good = tagging("tag", 'import { tag } from "./tag.mjs";');
  const { site, startedAt, echo } = await running(t, { "sink.mjs": good, "tag.mjs": 'export const tag = "old";' });
  const refused = (pattern) => site.status(({ healthy, configs }) => !healthy && pattern.test(configs[0].problem));
  for (const [text, pattern] of [
    ["\n\nexport default () => {{;", /last good version keeps running.*SyntaxError.*sink\.mjs:3\)\. Fix/],
    ["\nnothing();", /ReferenceError: nothing is not defined \(.*sink\.mjs:2\)/],
    ["export default {};", /default export of .* is an object/],
    ["process.exit(3);", /does not load: it exited with code 3/],
    ["const all = []; for (;;) all.push(1.5);", /does not load: it ran out of memory/],
  ]) {
    site.put("sink.mjs", text);
    await refused(pattern);
  }
  for (const name of ["sink.mjs", "tag.mjs"]) rmSync(join(site.dir, name));
  assert.deepEqual(byId(await refused(/there is no file/), "startedAt"), startedAt);
  assert.equal(await echo(), "old!");

  assert.equal((await site.command("restart", "sink")).code, 0);
  assert.equal(await echo(), "old!");

  const restartedAt = (await site.actor("sink")).startedAt;
  site.put("sink.mjs", tagging("'new'"));
  await site.status((status) => status.healthy && byId(status, "startedAt").sink > restartedAt);
  assert.equal(await echo(), "new!");
});

test("an edit that loads and fails to set up gives way to the old one", async (t) => {
  const { site, echo } = await running(t, { "sink.mjs": tagging("'old'") });
  site.put("sink.mjs", "export default () => ({ sned() {} });");
  const { configs } = await site.status((status) => !status.healthy && allUp(status));
  assert.match(configs[0].problem, /sink sink keeps its last good module.*has no send function\. Fix/);
  assert.equal(await echo(), "old!");
  site.put("sink.mjs", tagging("'new'"));
  await site.status((status) => status.healthy && allUp(status));
  assert.equal(await echo(), "new!");
});

test("a config edit that names a broken module is refused until the module is mended", async (t) => {
  const { site, agent, echo } = await running(t, { "sink.mjs": tagging("'old'") });
  site
    .put("next.mjs", 'import "no-such-package"; export default () => {};')
    .flow({ sink: moduleSink({ Path: "next.mjs" }) });
  await agent.logged(/appsettings\.json:\d+:\d+: error: sink "sink", Path: .*Cannot find package 'no-such-package'/);
  assert.equal(await echo(), "old!");
  site.put("next.mjs", tagging("'new'"));
  await agent.logged(/the new configuration is applied/);
  assert.equal(await echo(), "new!");
});

test("validate finds what is wrong with a module without running any of it", async (t) => {
  const site = new ModuleSite(t);
  const validate = (keys) => tailrace(["validate", "--config", site.flow({ sink: moduleSink(keys) }).configFile]);
  site.put("sink.mjs", sinkText("", 'fs.writeFileSync(beside("ran"), "");'));
  assert.equal((await validate()).code, 0);
  assert.ok(!existsSync(join(site.dir, "ran")));
  site
    .put("named.mjs", "export const send = () => {};")
    .put("typo.mjs", 'import "./lib.mjs"; export default 1;')
    .put("lib.mjs", "\nlet let;");
  for (const [keys, pattern] of [
    [{ Path: "absent.mjs" }, /Path: there is no file .*absent\.mjs\. Fix/],
    [{ Path: "named.mjs" }, /has no default export\. Fix: write "export default/],
    [{ Path: "typo.mjs" }, /SyntaxError: .*lib\.mjs:2\)/],
    [{ Path: "sink.ts" }, /it is not a JavaScript module/],
    [{ Options: "text" }, /Options: it is not an object/],
  ]) {
    const { code, stdout } = await validate(keys);
    assert.match(stdout, pattern);
    assert.equal(code, 2);
  }
});

test("records are held for a pipe whose module is broken from the start, and go through it once it is mended", async (t) => {
  const site = new ModuleSite(t).put("step.mjs", "export default (");
  site.append(["a", "b"]);
  await site
    .configure({
      Sources: [site.source()],
      Sinks: ["sink", "bystander"].map((Id) => ({ Id, ...fileSink(Id) })),
      Pipes: [
        { Id: "pipe", SourceRef: "source", SinkRef: "sink", Steps: [moduleStep()] },
        { SourceRef: "source", SinkRef: "bystander" },
      ],
    })
    .start();
  await site.arrived(2, "bystander");
  const { problem } = await site.actor("pipe", ({ queue }) => queue?.records === 2);
  assert.match(problem, /Steps\[0\]\.Path: .*SyntaxError/);
  site.put("step.mjs", stepText('record.text += "!";'));
  assert.deepEqual(await site.arrived(2), ["a!", "b!"]);
  await site.status(({ healthy }) => healthy);
});
