// What has been read, and is held back because it may go on, is sent when its file is taken away: once.
import assert from "node:assert/strict";
import { readFileSync, truncateSync } from "node:fs";
import { EOL } from "node:os";
import { describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { awaitFileClock, Logs } from "./harness.js";

const TRACE = ["2024-03-05 10:00:01 failed", "  at one", "  at two"];
const KINDS = {
  "a stack trace": {
    options: { RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd HH:mm:ss" },
    text: `${TRACE.join("\n")}\n`,
    record: TRACE.join(EOL),
  },
  "an unended line": { text: "2024-03-05 10:00:01 no line end", record: "2024-03-05 10:00:01 no line end" },
};
const FIRST = "2024-03-05 10:00:00 first";
const NEXT = "2024-03-05 10:00:02 a later and rather longer line than the whole of what the file held before it";

const FATES = {
  truncated: (logs) => truncateSync(logs.path("a.log")),
  overwritten: (logs) => logs.write("a.log", `${NEXT}\n`),
  deleted: (logs) => logs.remove("a.log"),
  "copied and truncated": (logs) => logs.copyTruncate("a.log", "a.log.1"),
  "compressed and truncated": (logs) => {
    logs.write("a.log.1.gz", gzipSync(readFileSync(logs.path("a.log"))));
    truncateSync(logs.path("a.log"));
  },
  "truncated after a copy that lacks its end": (logs) => {
    logs.write("a.log.1", readFileSync(logs.path("a.log")).subarray(0, -5));
    truncateSync(logs.path("a.log"));
  },
  "cut back": (logs, before) => truncateSync(logs.path("a.log"), before.length),
};

/** A running source that has read all of a.log, which a later file's record shows. */
async function holding(t, options, text) {
  const logs = new Logs(t, { ...options, RecordTimeoutMs: 1000 });
  logs.write("a.log", text);
  awaitFileClock();
  logs.write("z.log", `${FIRST} seen\n${FIRST} seen\n`);
  await logs.start();
  await logs.until(() => logs.records.some(({ file }) => file === "z.log"));
  return logs;
}

describe("held back", { concurrency: 7 }, () => {
  for (const [kind, { options, text, record }] of Object.entries(KINDS)) {
    for (const [fate, befall] of Object.entries(FATES)) {
      for (const before of ["", `${FIRST}\n`]) {
        test(`${kind} ${before ? "after a record" : "alone"} is sent once when its file is ${fate}`, async (t) => {
          const logs = await holding(t, options, before + text);
          befall(logs, before);
          await logs.until(() => logs.texts.includes(record));
          await logs.stop();
          await logs.drain();
          const expected = [...(before ? [FIRST] : []), record, ...(fate === "overwritten" ? [NEXT] : [])];
          assert.deepEqual(logs.texts.filter((each) => !each.endsWith("seen")).sort(), expected);
          assert.deepEqual(logs.losses, []);
        });
      }
    }
  }
});

test("a line that goes on in the copy is sent whole", async (t) => {
  const logs = await holding(t, {}, "the first half");
  logs.append("a.log", " and the second\n");
  logs.copyTruncate("a.log", "a.log.1");
  await logs.until(() => logs.records.length > 2);
  await logs.stop();
  await logs.drain();
  assert.deepEqual(logs.texts.slice(2), ["the first half and the second"]);
});

test("a file of one record with no line end is shown as waiting, until its line ends", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", '{"one":1}');
  await logs.start();
  await logs.until(() => /a\.log is waiting for a line end.*CompleteAfterSeconds/.test(logs.notice));
  logs.append("a.log", "\n");
  await logs.until(() => logs.notice === undefined && logs.records.length === 1);
});
