// Runs inside node.exe, on the stand-in, with no supervisor around it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { windowsPerformanceCounterSource as source } from "#src/sources/counters/index.js";
import { PDH_CSTATUS_NO_OBJECT } from "#src/sources/counters/layouts.js";
import { CounterQuery } from "#src/sources/counters/query.js";
import { runCounters } from "#src/sources/counters/run.js";
import { Turns } from "#src/sources/counters/turns.js";
import { wishesOf } from "#src/sources/counters/wishes.js";
import { Batch } from "#src/transport/batch/batch.js";
import { readOptions } from "../../support/options.js";
import { contextOf } from "../../support/records.js";
import { obey } from "../harness/event-log.js";
import { until } from "../harness/machine.js";
import { counter } from "../harness/pdh.js";
import { Script } from "../harness/script.js";

const script = new Script("C:\\stand-ins\\pdh");
const windows = (...commands) => obey(script, ...commands);
const optionsOf = (...Categories) => readOptions(source, { Categories, Interval: 0.1 });

/** Gives a function that samples. Its period is so short that it lists whenever there is cause to. */
function sampler(t, ...categories) {
  const query = new CounterQuery(wishesOf(optionsOf(...categories).Categories), new BigUint64Array(1), 1e-6);
  t.after(async () => {
    await query.close();
    assert.equal((await windows()).queries, 0);
  });
  return async () => {
    const { samples, gaps } = await query.sample();
    const lines = samples.map(({ category, id, name, value, unit }) => [category, id, name, value, unit].join("|"));
    return [...lines, ...gaps.map((gap) => gap.split(". Fix")[0])];
  };
}

const DISK = ["LogicalDisk", "Logischer Datenträger"];
const MEMORY = ["Memory", "Arbeitsspeicher"];
await windows(
  // Another English name for the same German one, and earlier in the table.
  counter(["Process", "Prozess"], ["IO Read Bytes/sec", "Bytes gelesen/s"], []),
  counter(
    DISK,
    ["Disk Read Bytes/sec", "Bytes gelesen/s"],
    [
      ["C:", 1.5],
      ["_Total", 2.5],
    ],
  ),
  counter(
    DISK,
    ["Avg. Disk sec/Read", "Mittlere Sek./Lesevorgänge"],
    [
      ["C:", 0.0004],
      ["_Total", 0.0005],
    ],
  ),
  counter(MEMORY, ["Available MBytes", "Verfügbare MB"], 2 ** 40 + 1),
  counter(MEMORY, ["Wait 100 ns", "Warten"], 25),
  counter("Tabs", "Threads", []),
  counter("Service", "Users", 1),
);

test("on German Windows, wildcards match English names, and a rate has no first sample", async (t) => {
  const sample = sampler(t, { Category: "LogicalDisk", Instances: "*", Counters: ["*Read*"] });
  const times = [
    "LogicalDisk|C:|Avg. Disk sec/Read|0.0004|Seconds",
    "LogicalDisk|_Total|Avg. Disk sec/Read|0.0005|Seconds",
  ];
  assert.deepEqual(await sample(), times);
  assert.deepEqual(await sample(), [
    "LogicalDisk|C:|Disk Read Bytes/sec|1.5|Bytes/Second",
    "LogicalDisk|_Total|Disk Read Bytes/sec|2.5|Bytes/Second",
    ...times,
  ]);
  assert.equal((await windows()).counters, 2);
});

test("local names work too, overlaps give one value, and a category without instances ignores them", async (t) => {
  const sample = sampler(
    t,
    { Category: "Arbeitsspeicher", Counters: ["Verfügbare MB"] },
    { Category: "Memory", Instances: "none", Counters: ["Wait*", { Counter: "wait 100 NS", Rename: "Wait" }] },
    { Category: "LogicalDisk", Instances: "C:", Counters: ["Avg*"] },
    { Category: "LogicalDisk", InstanceRegex: ":", Counters: ["Avg. Disk sec/Read"] },
  );
  assert.deepEqual(await sample(), [
    "Arbeitsspeicher||Verfügbare MB|1099511627777|Count",
    "Memory||Wait|2.5|Microseconds",
    "LogicalDisk|C:|Avg. Disk sec/Read|0.0004|Seconds",
  ]);
});

test("instances come and go, namesakes are numbered, and an invalid value is skipped", async (t) => {
  const sample = sampler(t, { Category: "Tabs", Instances: "edge*;a(b)/c", Counters: ["Threads"] });
  assert.deepEqual(await sample(), []);
  await windows(
    counter("Tabs", "Threads", [
      ["edge", 1],
      ["edge", "invalid"],
      ["other", 3],
      ["edge", 4],
    ]),
  );
  assert.deepEqual(await sample(), [
    "Tabs|edge|Threads|1|Count",
    "Tabs|edge#2|Threads|4|Count",
    'Tabs has no instance "a(b)/c" now',
  ]);
  const crowd = Array.from({ length: 100 }, (_, index) => [`${"long ".repeat(20)}${index}`, index]);
  await windows(counter("Tabs", "Threads", [...crowd, ["a(b)/c", 5]]));
  assert.deepEqual(await sample(), ["Tabs|a(b)/c|Threads|5|Count"]);
});

test("what is missing is named, and is picked up when it is installed or comes back", async (t) => {
  const sample = sampler(
    t,
    { Category: "SQL", Counters: ["Locks"] },
    { Category: "Service", Counters: ["Users", "Guests"] },
    { Category: "LogicalDisk", Counters: ["*"] },
  );
  const unchosen = "LogicalDisk has instances, and none is chosen";
  const users = "Service||Users|1|Count";
  assert.deepEqual(await sample(), [
    users,
    'there is no counter category "SQL"',
    'Service has no counter "Guests"',
    unchosen,
  ]);
  await windows(counter("SQL", "Locks", 7), counter("Service", "Guests", "invalid"));
  assert.deepEqual(await sample(), [users, "SQL||Locks|7|Count", unchosen]);
  await windows(["remove", "SQL"]);
  assert.match((await sample()).at(-1), /^cannot read "Locks" of SQL: .*0xC0000BB8/);
  await windows(counter("SQL", "Locks", 8));
  assert.deepEqual(await sample(), [users, "SQL||Locks|8|Count", unchosen]);
});

test("after a failed collection the query is opened afresh, and a complete one is not listed again", async (t) => {
  const sample = sampler(t, { Category: "Service", Counters: ["Users"] });
  await windows(["fail", "PdhCollectQueryData", PDH_CSTATUS_NO_OBJECT, 1]);
  await assert.rejects(sample(), /PdhCollectQueryData/);
  assert.deepEqual(await sample(), ["Service||Users|1|Count"]);
  const { refreshes, queries } = await windows();
  await sample();
  assert.deepEqual([queries, (await windows()).refreshes], [1, refreshes]);
});

test("a call that does not return is reported, costs counted samples, and is not made twice", async () => {
  const stopping = new AbortController();
  const [batches, problems] = [[], []];
  const context = {
    ...contextOf(),
    consumers: [{}],
    signal: stopping.signal,
    tryPublish: (batch) => batches.push(Batch.from(batch)),
    reportProblem: (problem) => problems.push(problem),
  };
  const turns = new Turns(undefined, 1000);
  const running = runCounters(optionsOf({ Category: "Service", Counters: ["Users", "Nobody"] }), context, turns);
  await until(() => batches.at(-1)?.count === 1);
  await windows(["delay", "PdhCollectQueryData", 600_000, 9]);
  await until(() => context.counters.read().dropped >= 3 && script.journal.includes("delaying PdhCollectQueryData"));
  await turns.interrupt();
  assert.match(problems.at(-1), /Windows is not answering/);
  assert.equal(script.journal.filter((line) => line.startsWith("delaying")).length, 1);
  await windows(["delay", "PdhCollectQueryData", 0, 0], ["hurry"]);
  await until(() => problems.at(-1) === undefined);
  stopping.abort();
  await running;
  await turns.interrupt();
  turns.release();
  assert.deepEqual([context.logged.length, (await windows()).queries], [1, 0]);
});

test("doctor counts the values, rates included, and names what is missing", async () => {
  const found = await source.diagnose(optionsOf({ Category: "LogicalDisk", Instances: "C:;Q:", Counters: ["*"] }));
  assert.deepEqual(found, [
    { outcome: "ok", message: "a sample has 2 values" },
    { outcome: "warning", message: 'LogicalDisk has no instance "Q:" now. Fix: compare it with "typeperf -qx"' },
  ]);
  assert.equal((await windows()).queries, 0);
});
