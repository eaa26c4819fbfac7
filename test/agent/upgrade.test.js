import assert from "node:assert/strict";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { scene, setAside } from "./scene.js";
import { appLines, auditLines, configOf, LEVELS, REACHED, REFUSED, settleIn, unpack } from "./upgrade/installation.js";

/** The logs grow to this while no agent runs. */
const END = REACHED.written + 5;
/** What is still to come at each destination. */
const DUE = {
  live: LEVELS.flatMap((level) => appLines(REACHED[level], END, [level])).sort(),
  archive: [...appLines(REACHED.archive, END), ...auditLines(REACHED.archive, END)].sort(),
};
const QUEUED = [...appLines(REACHED.archive, REACHED.written), ...auditLines(REACHED.archive, REACHED.written)].sort();

async function installed(t, { ids, untouched } = {}) {
  const { aws, site } = await scene(t);
  unpack(site);
  if (!untouched) await settleIn(site);
  const append = (name, lines) => appendFileSync(join(site.logDir, name, `${name}.log`), `${lines.join("\n")}\n`);
  append("app", appLines(REACHED.written, END));
  append("audit", auditLines(REACHED.written, END));
  site.configure(configOf(site, ids));
  const linesAt = (name) => aws.records.filter(({ stream }) => stream === name).map(({ data }) => `${data}`.trim());
  return { site, arrived: () => ({ live: linesAt("live").sort(), archive: linesAt("archive").sort() }) };
}

async function drain(site) {
  const { code, stderr } = await site.drain();
  assert.equal(code, 0, stderr);
}

const recordsOf = (entries) => entries.map(({ record }) => record.trim()).sort();

function assertNothingSkipped(arrived) {
  const skipped = (name) => DUE[name].filter((line) => !arrived[name].includes(line));
  assert.deepEqual({ live: skipped("live"), archive: skipped("archive") }, { live: [], archive: [] });
}

test("after an upgrade every pipe resumes exactly where it was, and the set-aside records are kept", async (t) => {
  const { site, arrived } = await installed(t);
  await drain(site);
  assert.deepEqual(arrived(), DUE);
  assert.deepEqual(recordsOf(await setAside(site)), REFUSED);
  await drain(site);
  assert.deepEqual(arrived(), DUE);
});

test("so it does when the logs have other paths and file ids than the bookmarks hold", async (t) => {
  const { site, arrived } = await installed(t, { untouched: true });
  await drain(site);
  assert.deepEqual(arrived(), DUE);
});

test("the old queue can be exported before any agent has run, and is still delivered", async (t) => {
  const { site, arrived } = await installed(t);
  const { stdout } = await site.command("queue", "export", "--queued");
  assert.deepEqual(recordsOf(stdout.trim().split("\n").map(JSON.parse)), QUEUED);
  await drain(site);
  assert.deepEqual(arrived(), DUE);
});

test("sources that are renamed with the upgrade skip nothing", { todo: "needs state format 2" }, async (t) => {
  const { site, arrived } = await installed(t, { ids: { app: "shop", audit: "trail" } });
  await drain(site);
  assertNothingSkipped(arrived());
});

test("sources that trade their Ids with the upgrade skip nothing", async (t) => {
  const { site, arrived } = await installed(t, { ids: { app: "audit", audit: "app" } });
  await drain(site);
  assertNothingSkipped(arrived());
});

test("sinks that are renamed with the upgrade skip nothing: the old queue is delivered, or shown and moved", {
  todo: "needs state format 2",
}, async (t) => {
  const { site, arrived } = await installed(t, { ids: { live: "now", archive: "later" } });
  const agent = await site.start();
  const { orphans = [] } = await site.status();
  await agent.stop();
  if (orphans.length > 0) {
    assert.match(JSON.stringify(orphans), new RegExp(`archive.*\\b${QUEUED.length}\\b`));
    const { code, stderr } = await site.command("queue", "move", "archive", "later");
    assert.equal(code, 0, stderr);
  }
  await drain(site);
  assertNothingSkipped(arrived());
  assert.deepEqual(recordsOf(await setAside(site)), REFUSED);
});

test("an upgrade that is killed at any step loses and repeats nothing", { todo: "needs state format 2" }, async (t) => {
  const nodeArgs = ["--require", join(import.meta.dirname, "upgrade", "kill-at-step.cjs")];
  const steps = [];
  for (;;) {
    const { site, arrived } = await installed(t);
    const env = { ...site.env, STEPS_IN: site.stateDir, KILL_AT_STEP: `${steps.length + 1}` };
    const { code, stdout } = await site.drain([], { nodeArgs, env });
    if (code === 0) break;
    assert.match(stdout, /^(opened|written|replaced) /);
    steps.push(stdout);
    await drain(site);
    assert.deepEqual(arrived(), DUE, `killed when it had ${stdout}`);
    assert.deepEqual(recordsOf(await setAside(site)), REFUSED);
    assert.equal(readFileSync(join(site.stateDir, "format"), "utf8"), "tailrace state 2\n");
  }
  for (const file of ["format", "identities.json"]) assert.ok(steps.includes(`replaced ${file}`), steps.join());
});
