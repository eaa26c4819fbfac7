import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { after, test as anywhere } from "node:test";
import { waitUntil } from "#src/base/bounded-waits.js";
import { spellingOf } from "#src/cli/wrapper/windows.js";
import { CLI, Site } from "../../support/agent.js";
import { startAws } from "../../support/aws/endpoint.js";
import { loopbackEnv } from "../../support/env.js";

/** These use sh and signals. test/wine tries the same on Windows. */
const test = process.platform === "win32" ? anywhere.skip : anywhere;
const aws = await startAws();
after(() => aws.close());

/** A site whose output and log files go to one Firehose stream, in requests that only a flush sends. */
function siteWith(t, output = {}, sink = {}) {
  aws.records.length = 0;
  const site = new Site(t, { env: aws.env });
  site.configure({
    Sources: [
      { Id: "output", SourceType: "ProcessOutputSource", ...output },
      site.source({ InitialPosition: "Bookmark" }),
    ],
    Sinks: [{ Id: "sink", SinkType: "KinesisFirehose", StreamName: "logs", BufferInterval: 600, ...sink }],
    Pipes: ["output", "source"].map((id) => ({ Id: `${id}Pipe`, SourceRef: id, SinkRef: "sink" })),
  });
  site.wrap = (command, flags = []) => site.spawn([...flags, "--", ...command], { cwd: site.logDir });
  return site;
}

const node = (script, ...args) => [process.execPath, "-e", script, "--", ...args];
const sh = (script) => ["sh", "-c", script];
const isAlive = (pid) => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "latin1"));

test("arguments, input and environment reach the command unchanged, and its exit code is the agent's", async (t) => {
  const args = ["a b", '"q"', "", "--config", "--", "$HOME", "é\\"];
  const script = `console.log(JSON.stringify([process.argv.slice(1), fs.readFileSync(0, "utf8"), process.env.UV_THREADPOOL_SIZE])); process.exitCode = 42`;
  const agent = siteWith(t).wrap(node(script, ...args));
  agent.child.stdin.end("typed");
  const { code, stdout } = await agent.exited;
  assert.deepEqual([code, JSON.parse(stdout)], [42, [args, "typed", process.env.UV_THREADPOOL_SIZE ?? null]]);
});

test("the first and the unended last line of its output and of its log files arrive", async (t) => {
  const site = siteWith(t);
  writeFileSync(join(site.logDir, "a.log"), "before\n");
  const script = "echo first >>a.log; echo out >/dev/stdout; echo err >&2; printf new >b.log; printf last";
  const { code, stdout, stderr } = await site.wrap(sh(script)).exited;
  assert.deepEqual([code, stdout], [0, "out\nlast"]);
  assert.match(stderr, /^err$/m);
  assert.deepEqual(aws.lines().sort(), ["err", "first", "last", "new", "out"]);
});

test("binary output passes through untouched, however long it is", async (t) => {
  const site = siteWith(t, {}, { SinkType: "FileSystem", StreamName: undefined, FilePath: "out.txt" });
  const script = "head -c 9000000 /dev/zero; printf '\\377\\r\\376'; head -c 7000000 /dev/urandom | tee ../random";
  const args = [CLI, "run", "--config", site.configFile, "--state-dir", site.stateDir, "--", ...sh(script)];
  const options = { cwd: site.logDir, env: loopbackEnv(), maxBuffer: 1 << 25, timeout: 100_000 };
  const { status, stdout } = spawnSync(process.execPath, args, options);
  const parts = [Buffer.alloc(9e6), Buffer.from([255, 13, 254]), readFileSync(join(site.dir, "random"))];
  assert.ok(status === 0 && stdout.equals(Buffer.concat(parts)));
});

test("lines are joined within each stream", async (t) => {
  const site = siteWith(t, { RecordParser: "Regex", Pattern: "^\\S", RecordTimeoutMs: 60_000 }, { Format: "json" });
  await site.wrap(sh("echo Error >&2; echo one; echo ' at a' >&2; echo two")).exited;
  assert.deepEqual(aws.lines().sort(), [
    '{"Stream":"stderr","Message":"Error\\n at a"}',
    '{"Stream":"stdout","Message":"one"}',
    '{"Stream":"stdout","Message":"two"}',
  ]);
});

test("a JSON line becomes fields, and another stays a message", async (t) => {
  const site = siteWith(t, { RecordParser: "SingleLineJson" }, { Format: "json" });
  await site.wrap(sh(`echo banner; echo '{"n":1,"Stream":"own"}'; echo '{broken'`)).exited;
  assert.deepEqual(aws.lines(), [
    '{"Stream":"stdout","Message":"banner"}',
    '{"n":1,"Stream":"stdout","MessageStream":"own"}',
    '{"Stream":"stdout","Message":"{broken"}',
  ]);
});

test("signals are passed on, and what the command prints as it stops is sent", async (t) => {
  const script = `for (const s of ["SIGHUP", "SIGUSR1"]) process.on(s, () => console.log(s));
    process.on("SIGTERM", () => setTimeout(() => { console.log("bye"); process.exit(3); }, 300));
    console.log("up"); setInterval(() => {}, 1e3)`;
  for (const stop of [(agent) => agent.stop(), (_, site) => site.command("stop")]) {
    const site = siteWith(t);
    const agent = site.wrap(node(script));
    await agent.until(() => agent.stdout.includes("up"));
    for (const signal of ["SIGHUP", "SIGUSR1"]) {
      agent.child.kill(signal);
      await agent.until(() => agent.stdout.includes(signal));
    }
    await stop(agent, site);
    assert.deepEqual([(await agent.exited).code, aws.lines()], [3, ["up", "SIGHUP", "SIGUSR1", "bye"]]);
  }
});

test("a command that ignores the stop is killed within the stop timeout", async (t) => {
  const agent = siteWith(t).wrap(sh("trap '' TERM; echo up; sleep 600"), ["--stop-timeout", "3"]);
  await agent.until(() => agent.stdout.includes("up"));
  const { code, stderr } = await agent.stop();
  assert.deepEqual([code, aws.lines()], [137, ["up"]]);
  assert.match(stderr, /has not stopped in 2 s, and is killed/);
});

test("the command and a silent destination share one stop timeout, and the last line is queued", async (t) => {
  const silent = createServer((socket) => socket.on("error", () => {}).resume()).listen(0, "127.0.0.1");
  await once(silent, "listening");
  t.after(() => silent.close());
  const site = siteWith(t, {}, { ServiceURL: `http://127.0.0.1:${silent.address().port}` });
  const script = "trap 'sleep 6.5; echo last; exit 0' TERM; echo up; while :; do sleep 0.05; done";
  const agent = site.wrap(sh(script));
  await agent.until(() => agent.stdout.includes("up"));
  // As "docker stop" does, with some slack for a busy machine.
  const kill = setTimeout(() => agent.child.kill("SIGKILL"), 12_000);
  const { code, stderr } = await agent.stop();
  clearTimeout(kill);
  assert.equal(code, 0, stderr);
  const config = JSON.parse(readFileSync(site.configFile, "utf8"));
  site.configure({ ...config, Sinks: [{ ...config.Sinks[0], ServiceURL: undefined }] });
  assert.equal((await site.drain()).code, 0);
  assert.deepEqual(aws.lines().sort(), ["last", "up"]);
});

test("neither the command nor its children outlive the agent, whether it is killed or ends", async (t) => {
  for (const rest of ["wait", "exit"]) {
    const agent = siteWith(t).wrap(sh(`trap '' TERM HUP; sleep 600 & echo $$ $!; ${rest}`));
    const pids = (await agent.until(() => /\d+ \d+/.exec(agent.stdout)))[0].split(" ");
    if (rest === "wait") assert.ok(pids.every(isAlive));
    await (rest === "wait" ? agent.kill() : agent.exited);
    assert.ok(await waitUntil(() => !pids.some(isAlive), 10_000));
  }
});

const namespaces = spawnSync("unshare", ["--pid", "--fork", "--mount-proc", "true"]).status === 0;
test("as a container's first process, it collects orphans", { skip: !namespaces && "needs unshare" }, (t) => {
  const site = siteWith(t, {}, { SinkType: "FileSystem", StreamName: undefined, FilePath: "out.txt" });
  const script = "p=$(sh -c 'sleep 0.1 >/dev/null & echo $!'); while [ -e /proc/$p ]; do sleep 0.05; done; exit 7";
  const run = [CLI, "run", "--config", site.configFile, "--state-dir", site.stateDir, "--", ...sh(script)];
  const args = ["--pid", "--fork", "--kill-child", "--mount-proc", process.execPath, ...run];
  assert.equal(spawnSync("unshare", args, { env: loopbackEnv(), timeout: 60_000, killSignal: "SIGKILL" }).status, 7);
});

test("a dead destination does not block the command, and the next run sends what it printed", async (t) => {
  const site = siteWith(t);
  const count = 50_000;
  aws.outage = true;
  const script = `for (let n = 0; n < ${count}; n++) fs.writeSync(2, n + " ".repeat(999) + "\\n")`;
  const agent = site.wrap(["sh", "-c", 'exec "$@" 2>&1', "sh", ...node(script)], ["--stop-timeout", "6"]);
  assert.equal((await agent.exited).code, 0);
  assert.deepEqual([agent.stdout.split("\n").length - 1, aws.lines().length], [count, 0]);
  aws.outage = false;
  assert.equal((await site.drain()).code, 0);
  assert.equal(new Set(aws.lines().map((line) => Number.parseInt(line, 10))).size, count);
});

test("crashes of the source's thread lose and repeat nothing", async (t) => {
  const script = `let n = 0; const timer = setInterval(() => { process.stdout.write(n++ + "\\n"); if (n === 600) clearInterval(timer); }, 4)`;
  const agent = siteWith(t).wrap(node(script), [
    "--chaos",
    "kill:400",
    "--chaos-only",
    "source",
    "--stop-timeout",
    "60",
  ]);
  assert.match((await agent.exited).stderr, /killed by --chaos/);
  assert.deepEqual(
    aws.lines(),
    Array.from({ length: 600 }, (_, n) => String(n)),
  );
});

test("edits of the source lose and repeat nothing", async (t) => {
  const site = siteWith(t);
  const script = `let n = 0; setInterval(() => (fs.existsSync("end") ? process.exit() : fs.writeSync(1, n++ + "\\n")), 2)`;
  const agent = site.wrap(node(script), ["--stop-timeout", "60"]);
  await agent.until(() => agent.stdout);
  const original = readFileSync(site.configFile, "utf8");
  const edits = [
    ['"Id": "output"', '"Id": "output", "RecordParser": "Regex", "Pattern": "^[0-9]"'],
    [/"output"(,?)/g, '"renamed"$1'],
  ];
  for (const [index, edit] of edits.entries()) {
    site.configure(original.replace(...edit));
    await agent.logged(/new configuration is applied/, index + 1);
  }
  writeFileSync(join(site.logDir, "end"), "");
  const { stdout } = await agent.exited;
  assert.equal(
    `${aws
      .lines()
      .sort((a, b) => a - b)
      .join("\n")}\n`,
    stdout,
  );
});

test("with no source for it, the command writes straight to the agent's output, and waits for a slow reader", async (t) => {
  const site = new Site(t).flow({ sink: { SinkType: "Console" } });
  const agent = site.spawn(["--", ...sh("echo up >&2; head -c 3000000 /dev/zero")]);
  agent.child.stdout.pause();
  await agent.until(() => /^up$/m.test(agent.stderr));
  await site.status();
  agent.child.stdout.resume();
  const { code, stdout } = await agent.exited;
  assert.deepEqual([code, stdout.length], [0, 3e6]);
});

test("with --drain-on-stop, a stop sends even an unended last line", async (t) => {
  const site = new Site(t).flow({ sink: { SinkType: "Console" } });
  const agent = await site.start(["--drain-on-stop", "--stop-timeout", "60"]);
  writeFileSync(join(site.logDir, "a.log"), "one\nlast");
  const { code, stdout } = await agent.stop();
  assert.deepEqual([code, stdout], [0, "one\nlast\n"]);
});

test("a command that cannot start, or is not given after two dashes, is a clear error", async (t) => {
  const site = siteWith(t);
  for (const [flags, code, message] of [
    [["--", "no-such-program"], 127, /cannot start "no-such-program": .* not found. Fix: /],
    [["--", site.configFile], 126, /is not executable. Fix: /],
    [["--"], 2, /no command follows/],
    [["touch", "made"], 2, /"touch" is not a flag of run/],
    [["--drain", "--", "touch", "made"], 2, /--drain cannot go with a command.* remove --drain/],
  ]) {
    const result = await site.spawn(flags, { cwd: site.logDir }).exited;
    assert.equal(result.code, code, result.stderr);
    assert.match(result.stderr, message);
  }
  assert.deepEqual(readdirSync(site.logDir), []);
});

test("without a command, the source says so", async (t) => {
  const site = siteWith(t);
  await site.start();
  assert.match((await site.actor("output", ({ problem }) => problem)).problem, /no command to read/);
});

test("a drain's summary counts the warnings in its log", async (t) => {
  assert.match((await siteWith(t).drain()).stderr, /no command to read.*drained: .* 2 warnings"/s);
});

anywhere("a Windows command keeps the spelling of its arguments", () => {
  const line = String.raw`"C:\a b\node.exe" t.js run --config "x\\" -- cmd /S /C "echo "a  b" \" c"  -- d`;
  assert.deepEqual(spellingOf(line, 7), ["cmd", String.raw`/S /C "echo "a  b" \" c"  -- d`]);
  assert.deepEqual(spellingOf('node t.js run "--" "a b"', 1), ['"a b"', ""]);
  assert.equal(spellingOf("node t.js run a", 1), undefined);
});
