// The commands against a control server whose agent is scripted, so that every figure and failure is exact.
import assert from "node:assert/strict";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { controlFile } from "#src/agent/control/protocol.js";
import { serveControl } from "#src/agent/control/server.js";
import { connectTo } from "#src/agent/store/local-socket.js";
import { openStore } from "#src/agent/store/store.js";
import { InputError } from "#src/base/errors.js";
import { Cli, tailrace } from "../../support/agent.js";
import { actorStatus, agentStatus } from "../../support/status.js";
import { keptLog } from "../../support/store.js";
import { tempDir } from "../../support/temp.js";

async function serve(t, agent, dir = tempDir()) {
  const store = await openStore(dir, keptLog());
  const server = await serveControl(dir, agent, store);
  t.after(() => store.close());
  t.after(() => server.close());
  function start(...args) {
    const cli = new Cli([...args, "--state-dir", dir]);
    t.after(() => cli.kill());
    return cli;
  }
  return { dir, server, start, run: (...args) => start(...args).exited };
}

test("with no agent, the commands say so and exit 1", async () => {
  const dir = tempDir();
  for (const args of [["status"], ["status", "--watch"], ["restart", "x"], ["tap", "x"]]) {
    const { code, stdout, stderr } = await tailrace([...args, "--state-dir", dir]);
    assert.deepEqual([code, stdout], [1, ""]);
    assert.ok(stderr.startsWith(`tailrace: no agent is running with the state directory ${dir}. Fix: `), stderr);
  }
});

test("every command's help has an example", async () => {
  for (const command of [
    "status",
    "restart",
    "tap",
    "queue",
    "queue list",
    "queue export",
    "queue replay",
    "queue purge",
  ]) {
    const { stdout } = await tailrace([...command.split(" "), "--help"]);
    assert.ok(stdout.includes(`Example:\n  tailrace ${command} `), stdout);
  }
});

test("status prints a table, the problems and what went wrong earlier, also under a long path", async (t) => {
  const { now } = agentStatus();
  const queue = { batches: 3, records: 1200, bytes: 3 << 19, full: false };
  const actors = [
    actorStatus("source", "logs", { received: 5000, sent: 5000, lagMs: 2500, ringFill: 0.5, where: "*.log in /logs" }),
    actorStatus("pipe", "p\x1b[2J", {
      restarts: 2,
      lastCause: "it hung",
      lastError: { at: now - 3000, message: "oops" },
    }),
    actorStatus("sink", "out", { config: "iis", setAside: 4, queue, problem: "no such\nstream\x9b" }),
  ];
  const status = agentStatus(actors, { healthy: false });
  const { run } = await serve(t, { status: () => status }, join(tempDir(), "x".repeat(200)));
  const { code, stdout } = await run("status");
  assert.equal(code, 0);
  assert.equal(
    stdout,
    String.raw`Tailrace 1.2.3, process 42, up 1 min, 100 MiB resident: NOT HEALTHY

ID          KIND    STATE       RECEIVED   SENT  FILTERED  SET ASIDE    LAG  BUFFER           QUEUED  RESTARTS
logs        source  running        5,000  5,000         0          0  2.5 s     50%                -         0
p\u001b[2J  pipe    running            0      0         0          0   0 ms      0%                -         2
iis/out     sink    in trouble         0      0         0          4   0 ms      0%  1,200 (1.5 MiB)         0

Problems
  sink iis/out: no such\nstream\u009b

Earlier
  pipe p\u001b[2J: 2 restarts; last: it hung
  pipe p\u001b[2J: 3 s ago: oops

Where
  source logs: *.log in /logs
`,
  );
  assert.deepEqual(JSON.parse((await run("status", "--json")).stdout), status);
});

test("status names a pipe that has passed nothing on", async (t) => {
  const actors = [actorStatus("pipe", "none", { filtered: 7 }), actorStatus("pipe", "some", { filtered: 7, sent: 1 })];
  const { stdout } = await (await serve(t, { status: () => agentStatus(actors) })).run("status");
  assert.deepEqual(stdout.match(/pipe \w+: it has filtered out all that it got, 7 records/g)?.length, 1);
  assert.match(stdout, /Notices\n {2}pipe none: /);
});

test("status --watch adds rates, and fails once the agent is gone", async (t) => {
  let polls = 0;
  const status = () => {
    const actor = actorStatus("pipe", "p", { received: 5000 * ++polls, sent: polls });
    return agentStatus([actor], { now: agentStatus().now + 2000 * polls });
  };
  const { start, server } = await serve(t, { status });
  const watch = start("status", "--watch");
  await watch.until(() => /^p +pipe +running +2\.5k\/s +0\.5\/s +2 /m.test(watch.stdout));
  await server.close();
  assert.equal((await watch.exited).code, 1);
});

test("status --watch fits 80 columns, whatever the names and figures", async (t) => {
  const huge = 123_456_789_012;
  const queue = { batches: 3, records: 12_345_678, bytes: 999 << 20, full: false };
  const problem = `no such stream. Fix: ${"create it, ".repeat(20)}in /${"folder/".repeat(20)}`;
  const sink = actorStatus("sink", `${"long-".repeat(20)}end`, { received: huge, sent: huge, queue, problem });
  const watch = (await serve(t, { status: () => agentStatus([sink]) })).start("status", "--watch");
  await watch.until(() => watch.stdout.includes("folder/\n\n"));
  const lines = watch.stdout.split("\n");
  assert.deepEqual(
    lines.filter(({ length }) => length > 80),
    [],
  );
  assert.match(lines[3], /^long-.*~.*-end +sink +in trouble .* 123,456,789,012 +12,345,678 \(999 MiB\)$/);
  assert.ok(watch.stdout.replace(/\s/g, "").includes(problem.replace(/\s/g, "")));
});

test("--config must name what the agent runs", async (t) => {
  const file = join(tempDir(), "appsettings.json");
  const configs = [{ name: "default", file, plugins: { started: 0, failed: 0 } }];
  const { run } = await serve(t, { status: () => agentStatus([], { configs }) });
  assert.equal((await run("status", "--config", file)).code, 0);
  for (const command of [["status"], ["stop"], ["restart", "a"], ["tap", "a"]]) {
    const { code, stderr } = await run(...command, "--config", "other.json");
    assert.equal(code, 2);
    assert.ok(stderr.includes(`runs ${file}, not `), stderr);
  }
});

test("an idle tap says that it is waiting, beside its output", async (t) => {
  const { start } = await serve(t, {
    tap: async function* (_id, signal) {
      yield* await once(signal, "abort");
    },
  });
  const tap = start("tap", "quiet");
  await tap.until(() => tap.stderr.startsWith("Waiting for records at quiet"));
  assert.equal(tap.stdout, "");
});

test("restart reports success, and exits 2 for an unknown id and 1 for a failure", async (t) => {
  const failures = { unknown: new InputError("no such id", "use one of: a"), broken: new Error("it would not start") };
  const { run } = await serve(t, { restart: async (id) => failures[id] && Promise.reject(failures[id]) });
  const results = await Promise.all(["a", "unknown", "broken"].map((id) => run("restart", id)));
  assert.deepEqual(
    results.map(({ code, stdout, stderr }) => [code, stdout + stderr]),
    [
      [0, "Restarted a.\n"],
      [2, "tailrace: no such id. Fix: use one of: a\n"],
      [1, "tailrace: it would not start\n"],
    ],
  );
});

test("tap keeps records from driving the terminal, and ends in the agent when the command ends", async (t) => {
  const records = ["plain é\t日本", "\x1b]0;title\x07\r\n\x9b\u202e", "x".repeat(200_000)];
  const ended = [];
  async function* tap(_id, signal) {
    ended.push(once(signal, "abort"));
    yield* records;
    await ended.at(-1);
  }
  const { run } = await serve(t, { tap });
  const plain = await run("tap", "a", "--count", "2");
  assert.deepEqual([plain.code, plain.stdout], [0, "plain é\t日本\n\\u001b]0;title\\u0007\\r\\n\\u009b\\u202e\n"]);
  const { stdout } = await run("tap", "a", "--count", "3", "--json");
  assert.doesNotMatch(stdout, /[\x1b\x9b\u202e]/);
  assert.deepEqual(stdout.trimEnd().split("\n").map(JSON.parse), records);
  await Promise.all(ended);
  assert.equal((await run("tap", "a", "--count", "0")).code, 2);
});

test("a tap fails plainly when the agent stops", async (t) => {
  async function* tap(_id, signal) {
    yield "first";
    await once(signal, "abort");
  }
  const { start, server } = await serve(t, { tap });
  const cli = start("tap", "a");
  await cli.until(() => cli.stdout);
  await server.close();
  const { code, stderr } = await cli.exited;
  assert.deepEqual([code, stderr], [1, "tailrace: the agent stopped before it had finished answering\n"]);
});

test("bad requests are refused, and the server goes on", { skip: process.platform === "win32" }, async (t) => {
  const { dir, run } = await serve(t, { status: () => agentStatus([]) });
  async function ask(request) {
    const connection = await connectTo(controlFile(dir));
    connection.write(request);
    return text(connection).catch(() => "");
  }
  for (const request of ["{\n", "null\n", '{"call":"constructor"}\n', '{"call":"list"}\n']) {
    assert.deepEqual(Object.keys(JSON.parse(await ask(request))), ["error"]);
  }
  assert.equal(await ask("x".repeat(100_000)), "");
  assert.equal((await run("status")).code, 0);
});
