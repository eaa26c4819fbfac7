// Steps in the running agent, and the ways by which a raw record could get past them.
import assert from "node:assert/strict";
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { prometheusText } from "#src/agent/web/prometheus.js";
import { Site } from "../../support/agent.js";
import { convert, csv, detect, stepped } from "./support.js";

const SOURCE = csv("n,mail");
const [NUMBER, MASK] = [convert("number", "n"), detect("Email")];

function siteWith(t, lines) {
  const site = new Site(t);
  const out = join(site.dir, "out.txt");
  writeFileSync(join(site.logDir, "a.log"), lines.map((line) => `${line}\n`).join(""));
  const configure = (...pipes) =>
    site.configure({
      Sources: [site.source(SOURCE)],
      Sinks: [{ Id: "sink", SinkType: "FileSystem", FilePath: out }],
      Pipes: pipes.map((keys) => ({ Id: "pipe", SourceRef: "source", SinkRef: "sink", ...keys })),
    });
  const sent = () => (existsSync(out) ? readFileSync(out, "utf8").split(/\r?\n/).slice(0, -1) : []);
  return { site, configure, sent };
}

test("a record that was set aside before its mask is replayed through the steps, and never past them", async (t) => {
  const { site, configure, sent } = siteWith(t, ["1,a@example.org", "x,b@example.org"]);
  configure({ Steps: [NUMBER, MASK] });
  const agent = await site.start();
  const status = await site.status(({ actors }) => actors.some(({ kind, sent }) => kind === "sink" && sent === 1));
  assert.match(prometheusText(status), /step_records_total\{.*step="0",type="Convert",outcome="setAside"\} 1\n/);
  assert.match((await site.command("status")).stdout, /pipe +Steps\[1\] +Mask +0 +1 +0\n/);
  assert.match((await site.command("queue", "export", "--set-aside")).stdout, /"beforeSteps":true/);

  assert.match((await site.command("queue", "replay")).stdout, /gave 1 set-aside record back/);
  await site.actor("pipe", ({ setAside, waiting }) => setAside >= 1 && waiting === 0);
  const writer = setInterval(appendFileSync, 50, join(site.logDir, "a.log"), "1,a@example.org\n");
  const tapped = await site.command("tap", "pipe", "--count", "1").finally(() => clearInterval(writer));
  assert.equal(tapped.stdout, "1,[masked]\n");
  assert.doesNotMatch((await agent.stop()).stderr, /example\.org/);
  await site.drain();

  configure({ Id: "bare" });
  await site.drain();
  const refused = await site.command("queue", "replay");
  assert.deepEqual([refused.code, /1 record stayed set aside/.test(refused.stderr)], [1, true]);

  configure({ Steps: [MASK] });
  await site.drain();
  assert.equal((await site.command("queue", "replay")).code, 0);
  await site.drain();
  assert.deepEqual([...new Set(sent())], ["1,[masked]", "x,[masked]"]);
});

test("what is held for a pipe with a mask goes to no heir, and by no move, that lacks it", async (t) => {
  const { site, configure, sent } = siteWith(t, []);
  const other = { Id: "other", Steps: [{ Type: "Keep", When: { Field: "n", Equals: 0 } }] };
  configure({ Steps: [MASK] }, other);
  await site.drain();
  writeFileSync(join(site.logDir, "a.log"), "1,a@example.org\n");
  configure({ Steps: [{ ...MASK, Detect: "Emial" }] }, other);
  await site.drain();
  assert.match((await site.command("queue", "list")).stdout, /pipe:pipe +1 /);

  configure({ Id: "bare" }, { Id: "typed", Steps: [NUMBER] }, other);
  await site.drain();
  const move = () => site.command("queue", "move", "pipe:pipe", "pipe:typed", "--config", site.configFile);
  assert.match((await move()).stderr, /have yet to be masked, and pipe:typed lacks steps/);
  assert.deepEqual(sent(), []);

  configure({ Id: "bare" }, { Id: "typed", Steps: [NUMBER, MASK] }, other);
  await site.drain();
  assert.deepEqual(sent(), ["1,[masked]"]);
});

test("in the pool and across a crash, a sample keeps what one thread would, and the counts add up", async (t) => {
  const lines = Array.from({ length: 60_000 }, (_, n) => `${n},u${n}@example.org`);
  const Steps = [{ Type: "Sample", OneIn: 10 }, MASK];
  const { records } = await stepped(SOURCE, Steps, lines);
  const pooled = siteWith(t, lines);
  pooled.configure({ Steps, MinThreads: 2 });
  const agent = await pooled.site.start();
  const { steps } = await pooled.site.actor("pipe", ({ received }) => received === lines.length);
  assert.deepEqual([steps[0].discarded, steps[1].changed], [lines.length - records.length, records.length]);
  await agent.stop();
  assert.deepEqual(pooled.sent(), records);

  const crashed = siteWith(t, lines.slice(0, 20_001));
  crashed.configure({ Steps });
  const victim = await crashed.site.start();
  await crashed.site.actor("pipe", ({ received }) => received > 0);
  await victim.kill();
  appendFileSync(join(crashed.site.logDir, "a.log"), `${lines.slice(20_001).join("\n")}\n`);
  await crashed.site.drain();
  assert.deepEqual(new Set(crashed.sent()), new Set(records));
});
