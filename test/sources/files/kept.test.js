// What AfterDelivery leaves in place, because it cannot be sure that the file may go.
import assert from "node:assert/strict";
import { existsSync, linkSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { Site } from "../../support/agent.js";
import { Logs } from "./harness.js";

const DELETE = { AfterDelivery: "delete", CompleteAfterSeconds: 0.05 };
const CSV = { RecordParser: "Delimited", Delimiter: ",", Headers: "a,b" };

for (const options of [
  { ...CSV, RecordPattern: "^ZZZ" },
  { ...CSV, CommentPattern: "#*" },
  { RecordParser: "Regex", Pattern: "^ZZZ", RemoveUnmatched: true },
  { SkipLines: 100 },
]) {
  test(`a file of which ${JSON.stringify(options)} leaves no record stays, also after a restart`, async (t) => {
    const logs = new Logs(t, { ...DELETE, FileNameFilter: "*.log|*.gz", ...options });
    logs.write("a.log", "x,1\ny,2");
    logs.write("b.gz", gzipSync("z,3\n"));
    for (let run = 0; run < 2; run++) {
      assert.deepEqual([await logs.drain(), readdirSync(logs.dir).sort()], [[], ["a.log", "b.gz"]]);
      assert.match(logs.notice, /leaves 2 files .*no record.*Fix: /);
    }
  });
}

test("a file that stayed for having only its header goes once it has rows", async (t) => {
  const logs = new Logs(t, { ...DELETE, SkipLines: 1 });
  logs.write("a.log", "header\n");
  await logs.start();
  await logs.until(() => logs.notice || !existsSync(logs.path("a.log")));
  assert.match(logs.notice ?? "", /no record/);
  logs.append("a.log", "row\n");
  await logs.until(() => !existsSync(logs.path("a.log")) && !logs.notice);
  assert.deepEqual(logs.texts, ["row"]);
});

for (const to of ["a.keep", "hold/a.log"]) {
  test(`a file that is moved to ${to}, out of the filters, stays until it is moved back`, async (t) => {
    const logs = new Logs(t, { ...DELETE, IncludeSubdirectories: true, ExcludeFilter: "hold/**" });
    const has = (test) => [...logs.bookmarks.values()].some(test);
    logs.safe = [];
    mkdirSync(logs.path("hold"));
    logs.write("a.log", "one\n");
    await logs.start();
    await logs.until(() => has(({ finished }) => finished));
    logs.rename("a.log", to);
    await logs.until(() => has(({ path }) => path === logs.path(to)));
    delete logs.safe;
    await logs.until(() => logs.notice?.includes("leaves") || !existsSync(logs.path(to)));
    assert.ok(existsSync(logs.path(to)));
    assert.match(logs.notice, /moved out of the filters/);
    logs.rename(to, "a.log");
    await logs.until(() => !existsSync(logs.path("a.log")));
    assert.deepEqual([logs.texts, logs.losses], [["one"], []]);
  });
}

test("a file with several selected names is sent once, and loses those names only", async (t) => {
  const logs = new Logs(t, DELETE);
  logs.write("a.log", "one\n");
  for (const name of ["b.log", "c.log", "d.keep"]) linkSync(logs.path("a.log"), logs.path(name));
  await logs.drain();
  assert.deepEqual(readdirSync(logs.dir), ["d.keep"]);
  await logs.drain();
  assert.deepEqual([logs.texts, logs.losses], [["one"], []]);
});

test("a copy that was passed over stays, and that is shown", async (t) => {
  const logs = new Logs(t, { ...DELETE, FileNameFilter: "*" });
  logs.write("a.log", "one\n");
  logs.copy("a.log", "a.log.1");
  assert.deepEqual([await logs.drain(), readdirSync(logs.dir)], [["one"], ["a.log.1"]]);
  assert.match(logs.notice ?? "", /a\.log\.1: .*copy of .*a\.log/);
});

describe("nothing is deleted until the config is mended", { concurrency: 2 }, () => {
  for (const slip of [
    { ExcludeFiler: "keep*" },
    { ExcludeFilter: "keep*;*.tmp" },
    { CompleteAfterSeconds: 0.05, MoveTo: "sent" },
    { ExcludeFilter: ["keep*"] },
  ]) {
    test(JSON.stringify(slip), async (t) => {
      const site = new Site(t);
      const flow = (keys) => site.flow({ source: { ...DELETE, ...keys }, sink: { SinkType: "Console" } });
      for (const name of ["a.log", "keep.log"]) writeFileSync(join(site.logDir, name), `${name}\n`);
      const { stderr } = await flow(slip).drain();
      assert.deepEqual(readdirSync(site.logDir).sort(), ["a.log", "keep.log"]);
      assert.match(stderr, /AfterDelivery: no file is deleted/);
      assert.match((await site.command("files")).stdout, /stays, as .*tailrace validate/);
      const mended = await flow({ ExcludeFilter: "keep*" }).drain();
      assert.deepEqual([mended.stdout, readdirSync(site.logDir)], ["", ["keep.log"]]);
    });
  }
});
