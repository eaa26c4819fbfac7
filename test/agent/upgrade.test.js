import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { scene, setAside } from "./scene.js";
import { appLines, auditLines, configOf, LEVELS, REACHED, REFUSED, settleIn, unpack } from "./upgrade/installation.js";

/** The logs grow to this while no agent runs. */
const END = REACHED.written + 5;
/** What is still to come at each destination. */
const DUE = {
  live: LEVELS.flatMap((level) => appLines(REACHED[level], END, [level])).sort(),
  slow: appLines(REACHED.slow, END).sort(),
  archive: [...appLines(REACHED.archive, END), ...auditLines(REACHED.archive, END)].sort(),
};
/** Format 1 knew pipes only by their order, which an edit may have changed. So all go on from the least of their leads. */
const RESUMED = { ...DUE, live: appLines(REACHED.ERROR, END).sort() };
const QUEUED = [...appLines(REACHED.archive, REACHED.written), ...auditLines(REACHED.archive, REACHED.written)].sort();

async function installed(t, { ids, untouched } = {}) {
  const { aws, site } = await scene(t);
  unpack(site);
  if (!untouched) await settleIn(site);
  const append = (name, lines) => site.append(lines, join(name, `${name}.log`));
  append("app", appLines(REACHED.written, END));
  append("audit", auditLines(REACHED.written, END));
  site.configure(configOf(site, ids));
  const linesAt = (name) => aws.records.filter(({ stream }) => stream === name).map(({ data }) => `${data}`.trim());
  return { site, arrived: () => Object.fromEntries(Object.keys(DUE).map((name) => [name, linesAt(name).sort()])) };
}

const recordsOf = (entries) => entries.map(({ record }) => record.trim()).sort();

function assertNothingSkipped(arrived) {
  const skipped = Object.entries(DUE).flatMap(([name, lines]) =>
    lines.filter((line) => !arrived[name].includes(line)).map((line) => `${line} at ${name}`),
  );
  assert.deepEqual(skipped, []);
}

test("after an upgrade every flow resumes where it was, and the set-aside records are kept", async (t) => {
  const { site, arrived } = await installed(t);
  await site.drained();
  assert.deepEqual(arrived(), RESUMED);
  assert.deepEqual(recordsOf(await setAside(site)), REFUSED);
  await site.drained();
  assert.deepEqual(arrived(), RESUMED);
});

test("nothing is skipped when the logs have other paths and file ids than the bookmarks hold", async (t) => {
  const { site, arrived } = await installed(t, { untouched: true });
  await site.drained();
  assertNothingSkipped(arrived());
});

test("the old queue can be exported before any agent has run, and is still delivered", async (t) => {
  const { site, arrived } = await installed(t);
  const { stdout } = await site.command("queue", "export", "--queued");
  assert.deepEqual(recordsOf(stdout.trim().split("\n").map(JSON.parse)), QUEUED);
  await site.drained();
  assert.deepEqual(arrived(), RESUMED);
});

test("pipes that are reordered with the upgrade skip nothing", async (t) => {
  const { site, arrived } = await installed(t);
  const config = configOf(site);
  await site.configure({ ...config, Pipes: config.Pipes.toReversed() }).drained();
  assert.deepEqual(arrived(), RESUMED);
});

test("sources that are renamed with the upgrade skip nothing", async (t) => {
  const { site, arrived } = await installed(t, { ids: { app: "shop", audit: "trail" } });
  await site.drained();
  assertNothingSkipped(arrived());
});

test("sources that trade their Ids with the upgrade skip nothing", async (t) => {
  const { site, arrived } = await installed(t, { ids: { app: "audit", audit: "app" } });
  await site.drained();
  assertNothingSkipped(arrived());
});

test("sinks that are renamed with the upgrade skip nothing: the old queue is delivered, or shown and moved", async (t) => {
  const { site, arrived } = await installed(t, { ids: { live: "now", archive: "later" } });
  const agent = await site.start();
  const orphan = (await site.status()).orphans.find(({ kind }) => kind === "sink");
  await agent.stop();
  if (orphan) {
    assert.deepEqual(orphan, { kind: "sink", name: "archive", queued: QUEUED.length, setAside: REFUSED.length });
    const { code, stderr } = await site.command("queue", "move", "archive", "later");
    assert.equal(code, 0, stderr);
  }
  await site.drained();
  assertNothingSkipped(arrived());
  assert.deepEqual(recordsOf(await setAside(site)), REFUSED);
});

test("an upgrade that is killed at any step loses and repeats nothing", async (t) => {
  const nodeArgs = ["--require", join(import.meta.dirname, "upgrade", "kill-at-step.cjs")];
  const steps = [];
  while (!steps.includes("replaced identities.json")) {
    const { site, arrived } = await installed(t);
    const env = { ...site.env, STEPS_IN: site.stateDir, KILL_AT_STEP: `${steps.length + 1}` };
    const { stdout } = await site.drain([], { nodeArgs, env });
    assert.match(stdout, /^(opened|written|replaced) /);
    steps.push(stdout);
    await site.drained();
    assert.deepEqual(arrived(), RESUMED, `killed when it had ${stdout}`);
    assert.deepEqual(recordsOf(await setAside(site)), REFUSED);
    assert.equal(readFileSync(join(site.stateDir, "format"), "utf8"), "tailrace state 2\n");
  }
  assert.equal(steps[0], "opened format");
});
