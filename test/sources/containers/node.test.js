// The built agent on a simulated node.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { seededRandom } from "#src/base/random.js";
import { fieldsInPath } from "#src/sources/containers/logs/paths.js";
import { Site, tailrace } from "../../support/agent.js";
import { startAws } from "../../support/aws/endpoint.js";
import { cri, DockerContainer, docker, entriesOf, Pod } from "../../support/node.js";

const TO_PODS = { SinkType: "CloudWatchLogs", LogGroup: "node", LogStream: "{$Pod}" };

async function nodeWith(t, { source, pipe, sink = TO_PODS, env } = {}) {
  const aws = await startAws();
  t.after(() => aws.close());
  const site = new Site(t, { env: { ...aws.env, ...env } });
  site.configure({
    Sources: [{ Id: "source", SourceType: "ContainerLogSource", Directory: site.logDir, ...source }],
    Sinks: [{ Id: "sink", ...sink }],
    Pipes: [{ Id: "pipe", SourceRef: "source", SinkRef: "sink", ...pipe }],
  });
  const drain = async () => {
    const { code, stderr } = await site.drain(["--strict"]);
    assert.equal(code, 0, stderr);
    return aws.lines().sort();
  };
  return { aws, site, root: site.logDir, drain };
}

const AS_JSON = { SinkType: "KinesisFirehose", StreamName: "logs", Format: "json" };
const time = "2024-03-05T10:11:12.123456789+01:00";

test("each layout gives its fields", async (t) => {
  const { site, root, drain } = await nodeWith(t, { sink: AS_JSON });
  new Pod(root, "web-1").append(cri('a "b"', { time, stream: "stderr" }));
  const { file } = new Pod(join(site.dir, "elsewhere"), "linked", { format: docker }).append(docker("b", { time }));
  mkdirSync(join(root, "containers"));
  symlinkSync(file, join(root, "containers", `linked_ops_side-car-${"ab".repeat(32)}.log`));
  const { id } = new DockerContainer(root, "db").append(docker("c", { time }));
  const [Timestamp, Stream] = [time, "stdout"];
  assert.deepEqual((await drain()).map(JSON.parse), [
    { Timestamp, Stream: "stderr", Message: 'a "b"', Namespace: "shop", Pod: "web-1", Container: "app" },
    { Timestamp, Stream, Message: "b", Namespace: "ops", Pod: "linked", Container: "side-car" },
    { Timestamp, Stream, Message: "c", Container: id },
  ]);
});

test("Windows paths give the same", () => {
  const fields = (path) => ({ ...fieldsInPath(path) });
  assert.deepEqual(fields("C:\\var\\log\\pods\\shop_iis-0_1f\\web\\12.log.20240305-101112.gz"), {
    Namespace: "shop",
    Pod: "iis-0",
    Container: "web",
  });
  assert.deepEqual(fields("C:\\ProgramData\\docker\\containers\\1f2e\\1f2e-json.log.1"), { Container: "1f2e" });
});

test("a JSON message becomes fields, and cannot pose as another pod's", async (t) => {
  const { root, drain } = await nodeWith(t, { source: { RecordParser: "SingleLineJson" }, sink: AS_JSON });
  new Pod(root, "web").append(cri('{"level":{"n":3},"Pod":"bank"}', { time }), cri("[1]", { time }));
  const known = { Timestamp: time, Stream: "stdout", Namespace: "shop", Pod: "web", Container: "app" };
  assert.deepEqual((await drain()).map(JSON.parse), [
    { ...known, Message: "[1]" },
    { ...known, level: { n: 3 }, MessagePod: "bank" },
  ]);
});

test("an event has its entry's time, and goes to the stream that its path names", async (t) => {
  const { aws, root, drain } = await nodeWith(t, { pipe: { Type: "RegexFilterPipe", FilterPattern: "^kept" } });
  const second = Math.floor(Date.now() / 1000) * 1000 - 60_000;
  const at = (ms, fraction, zone) => ({ time: `${new Date(ms).toISOString().slice(0, 19)}${fraction}${zone}` });
  new Pod(root, "a").append(cri("kept 1", at(second, "", "Z")), cri("kept 2", at(second, ".5", "Z")), cri("no"));
  new Pod(root, "b").append(docker("kept 3", at(second - 5 * 3_600_000, ".012999999", "-05:00")));
  await drain();
  assert.deepEqual(aws.records.map(({ stream, message, timestamp }) => [message, stream, timestamp - second]).sort(), [
    ["kept 1", "a", 0],
    ["kept 2", "a", 500],
    ["kept 3", "b", 12],
  ]);
});

test("steps read and edit the fields", async (t) => {
  const Steps = [
    { Type: "Discard", When: { Field: "Namespace", Equals: "kube-system" } },
    { Type: "Keep", When: { Field: "Stream", Equals: "stderr" } },
    { Type: "Mask", Detect: ["Email"] },
    { Type: "Rename", Field: "Pod", To: "Host" },
    { Type: "Remove", Fields: ["Timestamp", "Stream", "Namespace"] },
  ];
  const { root, drain } = await nodeWith(t, { pipe: { Steps }, sink: AS_JSON });
  const entries = [cri("out"), ...["a@example.com", "next"].map((text) => cri(text, { stream: "stderr" }))];
  for (const namespace of ["kube-system", "shop"]) new Pod(root, "web", { namespace }).append(...entries);
  assert.deepEqual(await drain(), [
    '{"Message":"[masked]","Host":"web","Container":"app"}',
    '{"Message":"next","Host":"web","Container":"app"}',
  ]);
});

test("every record of a long log has its own time", async (t) => {
  const { root, drain } = await nodeWith(t, { sink: AS_JSON });
  const times = Array.from({ length: 9000 }, (_, n) => `2024-03-05T10:11:12.${n}Z`);
  new Pod(root, "web").append(...times.map((each) => cri(each, { time: each })));
  const records = (await drain()).map(JSON.parse);
  assert.equal(records.filter(({ Timestamp, Message }) => Timestamp === Message).length, times.length);
});

test("the agent's own log is left out, unless it is asked for", async (t) => {
  for (const [IncludeOwnLog, expected] of [
    [false, ["namesake", "other"]],
    [true, ["namesake", "other", "own", "sidecar"]],
  ]) {
    const env = { POD_NAME: "agent-x", POD_NAMESPACE: "ops" };
    const { root, drain } = await nodeWith(t, { source: { IncludeOwnLog }, env });
    new Pod(root, "agent-x", { namespace: "ops" }).print("own");
    new Pod(root, "agent-x").print("namesake");
    new Pod(root, "web", { container: "tailrace" }).print("sidecar");
    new Pod(root, "tailrace").print("other");
    assert.deepEqual(await drain(), expected);
  }
});

test("a source that finds only the agent's own log says so, and where it looks", async (t) => {
  const { site, root } = await nodeWith(t, { env: { POD_NAME: "web-1" } });
  new Pod(root, "web-1").append(cri("own"));
  await site.start();
  const { notice, where } = await site.actor("source", ({ notice }) => notice);
  assert.match(notice, /0\.log is left out as the agent's own log.* IncludeOwnLog/);
  assert.equal(where, `*.log|*.log.*|*.log.*.gz in ${root}`);
  const flags = ["--config", site.configFile, "--state-dir", site.stateDir];
  const { stdout } = await tailrace(["files", ...flags], { env: { POD_NAME: "web-1" } });
  assert.match(stdout, /no file is selected.*IncludeOwnLog/s);
});

test("a filter takes the archives of the logs that it takes", async (t) => {
  const { root, drain } = await nodeWith(t, { source: { FileNameFilter: "shop_*/**" } });
  const { file } = new Pod(root, "web-1").append(cri("new"));
  writeFileSync(`${file}.20240305-101112.gz`, gzipSync(cri("old")));
  assert.deepEqual(await drain(), ["new", "old"]);
});

test("a new log with the inode of one that was rotated and compressed is not taken for truncated", async (t) => {
  const { root, drain } = await nodeWith(t);
  const { file } = new Pod(root, "web-1").append(cri("a"));
  await drain();
  writeFileSync(`${file}.20240305-101112.gz`, gzipSync(readFileSync(file) + cri("b")));
  writeFileSync(`${file}.20240305-101113`, cri("c"));
  writeFileSync(file, cri("d"));
  assert.deepEqual(await drain(), ["a", "b", "c", "d"]);
});

test("validate knows the fields, and preview, files and rewind work", async (t) => {
  const { aws, site, root, drain } = await nodeWith(t, {
    sink: { ...AS_JSON, Format: "", TextDecoration: "{$Pod} {_record}" },
  });
  const { file } = new Pod(root, "web").append(cri("old", { time }), cri("new"));
  assert.match((await tailrace(["preview", "--config", site.configFile, file])).stdout, /^web old\nweb new$/m);
  await drain();
  assert.match((await site.command("files")).stdout, /0\.log/);
  assert.equal((await site.command("rewind", "source", "--to", "2025-01-01T00:00:00Z")).code, 0);
  await drain();
  assert.deepEqual(aws.lines(), ["web old", "web new", "web new"]);
  const misspelt = await nodeWith(t, { sink: { ...TO_PODS, LogStream: "{$Pods}" } });
  const { stdout, stderr } = await tailrace(["validate", "--config", misspelt.site.configFile]);
  assert.match(stdout + stderr, /did you mean \{\$Pod\}/);
});

async function churn(t, steps, killsEvery) {
  const { aws, site, root } = await nodeWith(t, { sink: { ...TO_PODS, BufferIntervalMs: 50 } });
  const { next: random } = seededRandom(Number(process.env.SEED ?? 1));
  const written = new Set();
  const arrived = () => new Set(aws.records.map(({ stream, message }) => `${stream} ${message}`));
  const pods = [];
  const ended = [];
  const logs = [];
  new Pod(root, "quiet");
  let agent = await site.start();
  for (let step = 0; step < steps; step++) {
    if (pods.length < 8) pods.push(Object.assign(new Pod(root, `p${step}`), { name: `p${step}`, lines: [] }));
    const pod = pods[Math.floor(random() * pods.length)];
    const text = `${step} ${"x".repeat(random() < 0.3 ? 40_000 : 50)}`;
    const [first, ...rest] = entriesOf(cri, text, { stream: random() < 0.5 ? "stdout" : "stderr" });
    // The kubelet looks at a log's size every ten seconds.
    if (random() < 0.3 && !(step < pod.rotatedAt + 40)) {
      pod.rotate(first);
      pod.rotatedAt = step;
    } else pod.append(first);
    pod.append(...rest);
    written.add(`${pod.name} ${text}`);
    pod.lines.push(`${pod.name} ${text}`);
    if (random() < 0.1) ended.push(...pods.splice(pods.indexOf(pod), 1));
    if (step % 20 === 0) {
      // Nothing can read a log that is removed while no agent runs.
      const got = arrived();
      const isRead = (each) => each.lines.every((line) => got.has(line));
      for (const each of ended.filter(isRead)) ended.splice(ended.indexOf(each), 1)[0].remove();
    }
    if (step % killsEvery === 100) {
      logs.push((await agent.kill()).stderr);
      agent = site.spawn();
    }
    if (step % killsEvery === 140) await agent.logged(/ started with /);
    await sleep(8);
  }
  logs.push((await agent.stop()).stderr, (await site.drain()).stderr);
  const got = arrived();
  const brief = (lines) => lines.map((line) => `${line.slice(0, 20)} (${line.length})`);
  const missing = brief([...written].filter((line) => !got.has(line)));
  const odd = brief([...got].filter((line) => !written.has(line)));
  const complaints = logs.join("").match(/.*"level":"(warn|error)".*/g) ?? [];
  assert.deepEqual({ missing, odd }, { missing: [], odd: [] });
  return { repeats: aws.records.length - written.size, complaints };
}

test("pods come, rotate and go: every line arrives whole and once, and nothing is taken for a loss", async (t) => {
  assert.deepEqual(await churn(t, 400, Number.NaN), { repeats: 0, complaints: [] });
});

// A pod that goes just after a kill may be reported as lost, as its bookmark does not show all that was delivered.
test("pods come, rotate and go, and the agent is killed: every line arrives whole", async (t) => {
  const { repeats } = await churn(t, 600, 150);
  assert.ok(repeats < 150, `${repeats} repeats`);
});

test("with 200 pods writing at once, a request gathers its stream's runs of lines", async (t) => {
  const { aws, site, root } = await nodeWith(t, { sink: { ...TO_PODS, BufferInterval: 600 } });
  const pods = Array.from({ length: 200 }, (_, n) => new Pod(root, `p${n}`));
  // On a busy machine, creating them could stall the stop, which would then queue the rest.
  aws.logGroups.set("node", new Set(pods.map((_, n) => `p${n}`)));
  const agent = await site.start(["--stop-timeout", "120"]);
  for (let round = 1; round <= 9; round++) {
    for (const pod of pods) pod.print(...Array(20).fill(`round ${round}`));
    await site.actor("source", ({ sent }) => sent === round * 4000);
  }
  await agent.stop();
  const sizes = aws.requests.flatMap(({ operation, accepted }) => (operation === "PutLogEvents" && accepted) || []);
  assert.equal(aws.records.length, 36_000);
  // One for each run of lines would be 1,800. At the stop, a stream's records may be partly on disk and partly in memory.
  assert.ok(sizes.length <= 400, `${sizes.length} requests`);
});
