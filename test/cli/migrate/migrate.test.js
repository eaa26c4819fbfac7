import assert from "node:assert/strict";
import { appendFileSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openStore } from "#src/agent/store/store.js";
import { logTo } from "#src/base/log/log.js";
import { journalName } from "#src/cli/migrate/migration.js";
import { importBookmark } from "#src/sources/event-log/import.js";
import { Cli, Site, tailrace } from "../../support/agent.js";
import { startAws } from "../../support/aws/endpoint.js";
import { flowConfig, put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";
import { eventBookmark, oldBatch, putQueue } from "./old-agent.js";

const firehose = { SinkType: "KinesisFirehose", StreamName: "web", QueueType: "file", MaxInFlight: 1 };
const batch = (...texts) => oldBatch("KinesisFirehose", texts);

const snapshot = (folder) =>
  readdirSync(folder, { recursive: true }).map((name) => {
    const stats = statSync(join(folder, name));
    return [name, stats.mtimeMs, stats.isFile() && readFileSync(join(folder, name), "hex")];
  });

/** A machine with the AWS agent's files on it, and an endpoint. */
async function machine(t, { source, sink = firehose, ...top } = {}) {
  const aws = await startAws();
  t.after(() => aws.close());
  const old = tempDir();
  const env = { ...aws.env, KINESISTAP_CONFIG_PATH: join(old, "etc"), KINESISTAP_PROGRAM_DATA: join(old, "var") };
  const site = new Site(t, { env });
  const config = flowConfig({ source: { Directory: site.logDir, ...source }, sink, ...top });
  put(join(old, "etc", "appsettings.json"), `// ours\n${JSON.stringify(config, null, 2)}`);
  const args = ["migrate", "--config", site.configFile, "--state-dir", site.stateDir];
  return {
    ...{ aws, old, site, config },
    data: (...names) => join(old, "var", ...names),
    log: (name, text) => put(join(site.logDir, name), text),
    migrate: (...flags) => tailrace([...args, ...flags], { env }),
    spawn: () => new Cli(args, { env }),
    /** What has arrived once the agent has drained. */
    async delivered() {
      const { code, stderr } = await site.drain();
      assert.equal(code, 0, stderr);
      return aws.lines();
    },
  };
}

async function withStore(site, work) {
  const store = await openStore(
    site.stateDir,
    logTo(() => {}),
  );
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}

test("the switch loses and repeats nothing, however often it is made, and leaves the old files alone", async (t) => {
  const { old, site, data, log, migrate, delivered } = await machine(t);
  const file = log("a,b.log", "\ufeffsent\r\nunread\r\n");
  put(data("Bookmarks", "in.bm"), `${file},9\r\n`);
  putQueue(data("Queue", "out"), [batch("queued 1", "queued 2"), batch("queued 3")], 41);
  const before = snapshot(old);

  assert.equal((await migrate()).code, 0);
  assert.equal((await migrate()).code, 0);
  assert.deepEqual(await delivered(), ["queued 1", "queued 2", "queued 3", "unread"]);
  appendFileSync(file, "later\r\n");
  assert.match((await migrate()).stdout, /Tailrace has its own bookmarks/);
  assert.deepEqual(await delivered(), ["queued 1", "queued 2", "queued 3", "unread", "later"]);
  assert.deepEqual(snapshot(old), before);
  assert.deepEqual(readFileSync(site.configFile), readFileSync(join(old, "etc", "appsettings.json")));
});

test("a dry run reports what would happen and each key that differs, and writes nothing", async (t) => {
  const sink = { ...firehose, QueueType: undefined, MaxAttempts: 3 };
  const { site, data, log, migrate } = await machine(t, { sink, source: { InitialPosition: 0, FileNameFilter: "*" } });
  put(data("Bookmarks", "in.bm"), `${log("a.log", "sent\n")},5\r\n`);
  putQueue(data("Queue", "out"), [batch("a", "b")]);
  const before = snapshot(site.dir);
  const { code, stdout } = await migrate("--dry-run");
  assert.equal(code, 0);
  assert.match(stdout, /would copy .*\n.*would import 1 file position .*\n.*would import 2 queued records/);
  const keys = [...stdout.matchAll(/\.json:\d+: sink "out", ([\w ]+):/g)].map(([, key]) => key);
  assert.deepEqual(keys, ["no QueueType", "no RecordsPerSecond", "MaxAttempts"]);
  assert.deepEqual(snapshot(site.dir), before);
});

test("migrating again takes the old agent's newer position, if Tailrace has not read yet", async (t) => {
  const { data, log, migrate, delivered } = await machine(t);
  const file = log("a.log", "1\n2\n3\n");
  for (const offset of [2, 4]) {
    put(data("Bookmarks", "in.bm"), `${file},${offset}\r\n`);
    await migrate();
  }
  assert.deepEqual(await delivered(), ["3"]);
});

test("a batch that was queued just before an interruption is not queued again", async (t) => {
  const { site, data, migrate, delivered } = await machine(t);
  putQueue(data("Queue", "out"), [batch("a"), batch("a"), batch("b")]);
  await migrate();
  await withStore(site, ({ bookmarks }) => {
    const journal = journalName("sink", "default/out");
    const forgotten = [...bookmarks.load(journal).keys()].map((mark) => [mark, null]);
    assert.equal(forgotten.length, 3);
    return bookmarks.save(new Map([[journal, new Map(forgotten)]]));
  });
  await migrate();
  assert.deepEqual(await delivered(), ["a", "a", "b"]);
});

test("a migration that is killed is finished by the next", async (t) => {
  const { data, spawn, migrate, delivered } = await machine(t);
  const texts = Array.from({ length: 200 }, (_, index) => `record ${index}`);
  const batches = texts.map((text) => batch(text));
  // Its report shows that the import is under way.
  batches[20] = Buffer.concat([batches[20], Buffer.of(0)]);
  putQueue(data("Queue", "out"), batches);
  const killed = spawn();
  await killed.until(() => killed.stdout.includes("is damaged"));
  await killed.kill();
  await migrate();
  assert.deepEqual(await delivered(), texts);
});

test("damaged files are reported, and all that is whole goes on", async (t) => {
  const { data, log, migrate, delivered } = await machine(t);
  put(
    data("Bookmarks", "in.bm"),
    `nonsense\r\n${log("a.log", "sent\nunread\n")},5\r\n${log("b.log", "shrunk\n")},99\r\n`,
  );
  putQueue(data("Queue", "out"), [
    batch("a", "lost").subarray(0, -2),
    Buffer.alloc(0),
    batch("b", "x".repeat(2 << 20)),
  ]);
  const { code, stdout } = await migrate();
  assert.equal(code, 1);
  for (const report of [
    /1 damaged line/,
    /1 position in .* no file/,
    /0 is damaged after 1 record/,
    /1 is damaged after 0/,
    /set aside 1 record/,
  ]) {
    assert.match(stdout, report);
  }
  assert.deepEqual((await delivered()).sort(), ["a", "b", "shrunk", "unread"]);
});

test("a full queue stops the import, which goes on once there is room", async (t) => {
  const { data, migrate, delivered } = await machine(t, { sink: { ...firehose, QueueMaxBatches: 2, QueuePath: "q" } });
  putQueue(data("q"), [batch("a"), batch("b"), batch("c")]);
  assert.match((await migrate()).stdout, /^error +sink out: the queue is full after 2 records/m);
  assert.deepEqual(await delivered(), ["a", "b"]);
  assert.equal((await migrate()).code, 0);
  assert.deepEqual(await delivered(), ["a", "b", "c"]);
});

test("queued log events keep their times, and go to the streams of those times", async (t) => {
  const sink = {
    SinkType: "CloudWatchLogs",
    LogGroup: "g",
    LogStream: "s-{timestamp:yyyy-MM-dd}",
    QueuePath: "unused",
  };
  const { aws, data, migrate, delivered } = await machine(t, { sink });
  const records = [2, 1].map((days) => ({ text: `${days} days ago`, time: Date.now() - days * 86_400_000 }));
  putQueue(data("Queue", "out"), [oldBatch("CloudWatchLogs", records)]);
  await migrate();
  await delivered();
  assert.deepEqual(
    aws.records.map(({ message, timestamp, stream }) => [timestamp, message, stream]).sort(),
    records.map(({ text, time }) => [time, text, `s-${new Date(time).toISOString().slice(0, 10)}`]),
  );
});

test("extra configs and Event Log bookmarks are found in each of their places", async (t) => {
  const eventLog = (Id, keys) => ({ Id, SourceType: "WindowsEventLogSource", LogName: "System", ...keys });
  const { old, site, data, migrate } = await machine(t, {
    Sources: [eventLog("in"), eventLog("eos", { InitialPosition: "EOS" })],
  });
  put(join(old, "etc", "configs", "web.json"), { Name: "shop", Sources: [eventLog("in"), eventLog("older")] });
  put(data("in.bm"), eventBookmark("System", 1));
  put(data("Bookmarks", "eos.bm"), eventBookmark("System", 2));
  put(data("Bookmarks", "shop", "in.bm"), eventBookmark("System", 3));
  put(data("Bookmarks", "older_7.bm"), eventBookmark("System", 4));
  assert.equal((await migrate()).code, 0);
  assert.ok(existsSync(join(site.dir, "configs", "web.json")));
  const at = (recordId) => importBookmark({ LogName: "System" }, { channel: "System", recordId });
  const saved = await withStore(site, ({ bookmarks }) =>
    ["default/in", "default/eos", "shop/in", "shop/older"].map((key) => Object.fromEntries(bookmarks.load(key))),
  );
  assert.deepEqual(saved, [at(1), {}, at(3), at(4)]);
});

test("a config that is already there is kept, and state that it cannot take is named", async (t) => {
  const { site, data, log, config, migrate, delivered } = await machine(t);
  put(data("Bookmarks", "in.bm"), `${log("a.log", "sent\nunread\n")},5\r\n`);
  putQueue(data("Queue", "out"), [batch("queued")]);
  site.configure("{}");
  const { code, stdout } = await migrate();
  assert.deepEqual([code, readFileSync(site.configFile, "utf8")], [1, "{}"]);
  assert.match(stdout, /is kept.*\nerror +source in: .*in\.bm is left.*\nerror +sink out: the queue in .* is left/);
  site.configure(config);
  assert.equal((await migrate()).code, 0);
  assert.deepEqual(await delivered(), ["queued", "unread"]);
});

test("no old config is bad usage, and a running agent is not migrated under", async (t) => {
  const { site, config, migrate } = await machine(t);
  const lost = await migrate("--from", tempDir());
  assert.deepEqual([lost.code, existsSync(site.stateDir)], [2, false]);
  assert.match(lost.stderr, /Fix: name its folder with --from/);
  await site.configure(config).start();
  const refused = await migrate();
  assert.equal(refused.code, 1);
  assert.match(refused.stderr, /in use by a running agent/);
});
