import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { assertLines, IN_ORDER, KINESIS, numbered, scene } from "./scene.js";

test("the demo ships its lines through kinesalite", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [join(import.meta.dirname, "../demo/demo.js")]);
  assert.match(stdout, /sent 10000, received 10000: every line arrived exactly once/);
});

test("a config in which nothing can run ends with exit 2, the place, the cause and the fix", async (t) => {
  const { site } = await scene(t);
  const { code, stderr } = await site.configure('{\n  "Sources": [ { "Directory": "C:\\logs" } ]\n}').drain();
  assert.equal(code, 2);
  assert.match(stderr, /appsettings.json:2:\d+: error: .*backslash.*Fix: /s);
});

test("a broken component is reported and the rest runs", async (t) => {
  const { aws, site, write } = await scene(t);
  site.configure({
    Sources: [site.source()],
    Sinks: [
      { Id: "good", ...KINESIS },
      { Id: "bad", SinkType: "KinesisStream" },
    ],
    Pipes: ["good", "bad"].map((id) => ({ Id: `to-${id}`, SourceRef: "source", SinkRef: id })),
  });
  write(["one"]);
  const agent = await site.start();
  await agent.logged(/StreamName/);
  await aws.arrived(1);
  assert.equal((await site.actor("bad")).state, "failed");
});

for (const flags of [
  ["--chaos", "kill"],
  ["--chaos", "burn:100"],
  ["--chaos", "kill:0"],
  ["--listen", "a:b:c"],
  ["--nope"],
]) {
  test(`run ${flags.join(" ")} is bad usage`, async (t) => {
    const { site } = await scene(t);
    assert.equal((await site.flow({ sink: KINESIS }).drain(flags)).code, 2);
  });
}

test("a second agent on the same state directory is refused", async (t) => {
  const { site } = await scene(t);
  const first = await site.flow({ sink: KINESIS }).start();
  const { code, stderr } = await site.drain();
  assert.equal(code, 1);
  assert.match(stderr, new RegExp(`${first.child.pid}`));
});

test("a drain that is interrupted says so with exit 1", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.outage = true;
  write(["one"]);
  const agent = await site.flow({ sink: KINESIS }).start(["--drain"]);
  assert.equal((await agent.stop()).code, 1);
});

test("a stop ends by its deadline though a request never does, and the records survive", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.fault = () => ({ stall: "before" });
  const lines = write(numbered(0, 1000));
  const agent = await site.flow({ sink: { ...IN_ORDER, RequestTimeout: 3600 } }).start(["--stop-timeout", "3"]);
  await aws.until(() => aws.requests.length > 0);
  assert.equal((await agent.stop()).code, 0);
  rmSync(join(site.logDir, "app.log"));
  aws.fault = undefined;
  await site.drain();
  assertLines(aws.lines(), lines);
});

test("a secret that a service echoes is not logged", async (t) => {
  const { aws, site, write } = await scene(t);
  aws.keys.set("own-key", { secret: "very-own-secret" });
  aws.fault = () => ({ error: "AccessDeniedException", message: "very-own-secret will not do" });
  write(["one"]);
  const agent = await site.flow({ sink: { ...KINESIS, AccessKey: "own-key", SecretKey: "very-own-secret" } }).start();
  await agent.logged(/\[redacted\] will not do/);
  assert.doesNotMatch(JSON.stringify(await site.status()) + agent.stderr, /very-own-secret/);
});

test("--listen serves the status of the running agent", async (t) => {
  const { site } = await scene(t);
  const agent = await site.flow({ sink: KINESIS }).start(["--listen", "127.0.0.1:0"]);
  const [url] = /http:\S+/.exec((await agent.logged(/http:/)).msg);
  const { actors } = await (await fetch(new URL("/status", url))).json();
  assert.deepEqual(
    actors.map(({ id, kind }) => [id, kind]),
    [
      ["source", "source"],
      ["pipe", "pipe"],
      ["sink", "sink"],
    ],
  );
});
