// What a record means must not depend on where batches are cut, on restarts, or on which thread gets which part.
import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { Batch } from "#src/transport/batch/batch.js";
import { Logs } from "../../sources/files/harness.js";
import { Site } from "../../support/agent.js";
import { openPipe } from "../../support/pipe.js";

process.env.TZ = "America/New_York";

const at = (day, clocks) => clocks.map((clock) => `2024-11-${day}T${clock}:00.000Z`);
const CASES = {
  "the repeated hour": {
    source: { RecordParser: "Delimited", Delimiter: ";", Headers: "t;n", TimestampField: "t" },
    head: "",
    rows: ["00:59", "01:05", "01:30", "01:10", "01:40", "01:55", "02:01"].map((clock) => `2024-11-03 ${clock};"a\nb"`),
    times: at("03", ["04:59", "05:05", "05:30", "06:10", "06:40", "06:55", "07:01"]),
  },
  "dates that are proved to be day first": {
    source: { RecordParser: "Delimited", Delimiter: ";", Headers: "t", TimestampField: "t", TimeZoneKind: "UTC" },
    head: "",
    rows: ["11/11", "13/11", "01/11", "02/11"].map((day) => `${day}/2024 10:00`),
    times: ["11", "13", "01", "02"].flatMap((day) => at(day, ["10:00"])),
  },
  "local W3C rows without a date": {
    source: { type: "W3SVCLogSource" },
    head: "#Date: 2024-11-01 22:00:00\n#Time Format: Local\n#Fields: time\n",
    rows: ["23:00", "09:00", "23:30", "01:30", "01:10", "01:50", "12:00"].map((clock) => `${clock}:00`),
    times: [...at("02", ["03:00", "13:00"]), ...at("03", ["03:30", "05:30", "06:10", "06:50", "17:00"])],
  },
};

/** Gives each record of a batch to a parser that has seen nothing else, as a new pool thread would be. */
function collectTimes(logs) {
  const times = [];
  const source = { ...logs.options, SourceType: logs.declaration.type };
  logs.beforePublish = async (batch) => {
    for (let index = 0; index < batch.count; index++) {
      const { transform } = await openPipe({ source, rules: { needsTime: true } });
      times.push(new Date(Batch.from(transform.run(batch, index, 1, index + 1).output).times[0]).toISOString());
    }
  };
  return times;
}

for (const [name, { source, head, rows, times }] of Object.entries(CASES)) {
  test(`${name}: the same times wherever the source restarts`, async (t) => {
    const property = fc.asyncProperty(fc.subarray([...rows.keys()]), async (stops) => {
      const logs = new Logs(t, source);
      const got = collectTimes(logs);
      logs.write("a.log", head);
      for (const [index, row] of rows.entries()) {
        if (stops.includes(index)) await logs.drain();
        logs.append("a.log", `${row}\n`);
      }
      await logs.drain();
      assert.deepEqual(got, times);
    });
    await fc.assert(property, { seed: 7, numRuns: 8, examples: [[[]], [[...rows.keys()]]] });
  });
}

test("the midnights before the start position count", async (t) => {
  const { source, head, rows, times } = CASES["local W3C rows without a date"];
  const logs = new Logs(t, { ...source, InitialPosition: "Bookmark" });
  const got = collectTimes(logs);
  logs.write("a.log", `${head}${rows.slice(0, 4).join("\n")}\n`);
  await logs.drain();
  logs.append("a.log", `${rows.slice(4).join("\n")}\n`);
  await logs.drain();
  assert.deepEqual(got, times.slice(4));
});

test("a bookmark that says nothing of the time format learns it from the top of the file", async (t) => {
  const logs = new Logs(t, { type: "W3SVCLogSource" });
  logs.write("a.log", "#Time Format: Local\n#Fields: date time\n2024-11-01 10:00:00\n");
  await logs.drain();
  for (const bookmark of logs.bookmarks.values()) delete bookmark.localTime;
  const got = collectTimes(logs);
  logs.append("a.log", "2024-11-01 11:00:00\n");
  await logs.drain();
  assert.deepEqual(got, at("01", ["15:00"]));
});

test("a JSON member may be missing from the first batches, but not from all", async (t) => {
  const sink = { TextDecoration: "{$id}{$trace}{$nowhere}" };
  const { run, transform } = await openPipe({ source: { RecordParser: "SingleLineJson" }, sink });
  run(['{"id":1}']);
  const { warnings } = run(['{"id":2,"trace":3}']);
  assert.deepEqual(warnings, []);
  transform.end();
  assert.match(warnings.join("\n"), /^\/logs\/app\.log:1: .*"nowhere".*coalesce\)$/);

  const site = new Site(t);
  const source = { RecordParser: "SingleLineJson", InitialPosition: "0" };
  site.configure({
    Sources: [{ Id: "in", SourceType: "DirectorySource", Directory: site.logDir, ...source }],
    Sinks: [{ Id: "out", SinkType: "Console", ...sink }],
    Pipes: [{ SourceRef: "in", SinkRef: "out" }],
  });
  appendFileSync(join(site.logDir, "a.log"), '{"id":1,"trace":2}\n');
  const { code, stderr } = await site.drain(["--strict"]);
  assert.match(stderr, /a\.log:1: .*nowhere/);
  assert.equal(code, 1);
});

const CSV = { RecordParser: "Delimited", Delimiter: ",", Headers: "a,b" };

test("a row waits for the rest of its quoted value", async (t) => {
  const logs = new Logs(t, { ...CSV, RecordTimeoutMs: 600_000 });
  logs.write("a.log", '1,x\n2,"one\n');
  await logs.start();
  assert.deepEqual(await logs.next(1), ["1,x"]);
  logs.append("a.log", 'two"\n3,y\n');
  assert.deepEqual(await logs.next(2), ['2,"one\ntwo"', "3,y"]);
  assert.deepEqual(
    logs.records.map(({ line }) => line),
    [1, 2, 4],
  );
});

test("a quote that stays open holds up its neighbours only until the file is quiet", async (t) => {
  const logs = new Logs(t, CSV);
  logs.write("a.log", '1,"cut\n2,y\n');
  await logs.start();
  assert.deepEqual(await logs.next(2), ['1,"cut', "2,y"]);
});

for (const encoding of ["utf8", "utf16le"]) {
  test(`rows of several lines stay whole across batches in ${encoding}`, async (t) => {
    const logs = new Logs(t, CSV);
    const rows = Array.from({ length: 20_000 }, (_, n) => `${n},"é${"x".repeat(n % 90)}\r\n,""\r\nz"`);
    logs.write("a.log", Buffer.from(`\ufeff${rows.join("\r\n")}\r\n`, encoding));
    assert.deepEqual(await logs.drain(), rows);
  });
}

test("a running agent keeps a file's times across its own restart, and says what preview says", async (t) => {
  const site = new Site(t, { env: { TZ: "America/New_York" } });
  const source = {
    RecordParser: "Delimited",
    Delimiter: ",",
    Headers: "t,n",
    TimestampField: "t",
    InitialPosition: "0",
  };
  site.configure({
    Sources: [{ Id: "in", SourceType: "DirectorySource", Directory: site.logDir, ...source }],
    Sinks: [{ Id: "out", SinkType: "Console", TextDecoration: "{timestamp:HH:mmzz}" }],
    Pipes: [{ SourceRef: "in", SinkRef: "out" }],
  });
  const drain = (rows) => {
    appendFileSync(join(site.logDir, "a.log"), rows);
    return site.drain();
  };
  assert.equal((await drain("2024-11-03 01:30,a\n")).stdout.trim(), "01:30-04");
  const { stdout, stderr } = await drain("2024-11-03 01:10,b,c\n");
  assert.equal(stdout.trim(), "01:10-05");
  assert.match(stderr, /a\.log:2: the row has more values than its 2 columns/);
});
