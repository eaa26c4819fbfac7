// The commands and --listen against the real agent.
import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Site } from "../../support/agent.js";
import { startAws } from "../../support/aws/endpoint.js";

async function siteFor(t, sink) {
  const aws = await startAws();
  t.after(() => aws.close());
  const site = new Site(t, { env: aws.env });
  site.flow({ sink: { SinkType: "KinesisStream", StreamName: "logs", BufferInterval: 0.01, MaxInFlight: 1, ...sink } });
  const write = (...lines) => appendFileSync(join(site.logDir, "app.log"), lines.map((line) => `${line}\n`).join(""));
  /** Asks again until the command's JSON satisfies `holds`. */
  async function until(args, holds) {
    for (const patience = AbortSignal.timeout(120_000); ; ) {
      const answer = JSON.parse((await site.command(...args, "--json")).stdout);
      if (holds(answer)) return answer;
      assert.ok(!patience.aborted, `gave up at ${JSON.stringify(answer)}`);
    }
  }
  return { aws, site, write, until };
}

test("status, restart, tap and --listen see a running flow, and a second agent is turned away", async (t) => {
  const { aws, site, write, until } = await siteFor(t);
  write("one", "two");
  const agent = await site.start(["--listen", "0"]);
  await aws.arrived(2);
  assert.equal((await site.command("restart", "pipe")).stdout, "Restarted pipe.\n");
  const { actors } = await until(["status"], (status) => status.actors[2].sent === 2);
  assert.deepEqual(
    actors.map(({ id, state, sent, restarts }) => [id, state, sent, restarts]),
    [
      ["source", "running", 2, 0],
      ["pipe", "running", 2, 1],
      ["sink", "running", 2, 0],
    ],
  );

  const [url] = /http\S+/.exec((await agent.logged(/status page/)).msg);
  assert.equal((await fetch(`${url}/healthz`)).status, 200);
  assert.match(await (await fetch(`${url}/metrics`)).text(), /^tailrace_records_sent_total\{.*id="sink".*\} 2$/m);

  const writer = setInterval(write, 50, "live \x1b[0m");
  const tapped = await site.command("tap", "sink", "--count", "2").finally(() => clearInterval(writer));
  assert.equal(tapped.stdout, "live \\u001b[0m\n".repeat(2));

  const second = await site.spawn().exited;
  assert.equal(second.code, 1);
  assert.match(second.stderr, new RegExp(`in use by a running agent \\(process ${agent.child.pid} `));
  assert.equal((await site.command("status")).code, 0);
  await agent.kill();
  assert.match((await site.command("status")).stderr, /no agent is running/);
});

test("records queued in an outage can be exported and purged, and the flow goes on", async (t) => {
  const { aws, site, write, until } = await siteFor(t);
  aws.outage = true;
  write("one", "two");
  await site.start();
  await until(["queue", "list"], ({ sinks }) => sinks[0].queued.records === 2);
  await until(["status"], ({ healthy }) => !healthy);
  assert.match((await site.command("status")).stdout, /NOT HEALTHY.*Problems\n {2}sink sink: /s);
  assert.match((await site.command("queue", "export")).stdout, /^.*"record":"one"}\n.*"record":"two"}\n$/);
  assert.equal((await site.command("queue", "purge", "--queued", "--yes")).stdout, "sink: deleted 2 queued records\n");
  aws.outage = false;
  write("three");
  await aws.arrived(1);
  assert.deepEqual(aws.lines(), ["three"]);
});

test("records set aside are delivered by a replay, with the agent running or stopped", async (t) => {
  const { aws, site, write, until } = await siteFor(t);
  const [first, second] = ["a", "b"].map((letter) => letter.repeat(2000));
  async function setAside(line) {
    aws.settings.maxRecordBytes = 1000;
    write(line, "good");
    await until(["queue", "list"], ({ sinks }) => sinks[0].setAside.records === 1);
    aws.settings.maxRecordBytes = 1 << 20;
  }
  const agent = await site.start();
  await setAside(first);
  assert.equal((await site.command("queue", "replay")).code, 0);
  await aws.arrived(2);
  await setAside(second);
  await agent.stop();
  assert.equal((await site.command("queue", "replay")).code, 0);
  assert.equal((await site.drain()).code, 0);
  assert.deepEqual(aws.lines(), ["good", first, "good", second]);
});
