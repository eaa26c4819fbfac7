import assert from "node:assert/strict";
import { appendFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { Site } from "../support/agent.js";

function siteWith(t, source) {
  const site = new Site(t).flow({ source, sink: { SinkType: "Console" } });
  const write = (name, data) => writeFileSync(join(site.logDir, name), data);
  const list = async () => {
    const { code, stdout, stderr } = await site.command("files", "source", "--json", "--config", site.configFile);
    assert.equal(code, 0, stderr);
    const rows = JSON.parse(stdout).sources[0].files;
    return rows.map(
      (row) => `${basename(row.path)} ${row.state} ${row.position} ${row.unreadBytes} ${row.skippedBytes}`,
    );
  };
  return { site, write, list };
}

test("files says what became of each file, before the first start and after a stop", async (t) => {
  const { site, write, list } = siteWith(t, { InitialPosition: "Bookmark", FileNameFilter: "*.log|*.gz" });
  write("old.log", "old\n");
  assert.deepEqual(await list(), ["old.log unread 0 4 0"]);
  await site.drain();
  for (const name of ["behind.log", "done.log", "gone.log", "open.log"]) write(name, "one\n");
  write("packed.gz", gzipSync("one\ntwo\n"));
  write("torn.gz", gzipSync("uno\ndos\n").subarray(0, -4));
  write("zip.log", "PK\x03\x04\n");
  await site.drain();
  appendFileSync(join(site.logDir, "behind.log"), "two\n");
  appendFileSync(join(site.logDir, "open.log"), "tw");
  write("new.log", "new!\n");
  rmSync(join(site.logDir, "gone.log"));
  assert.deepEqual(await list(), [
    "behind.log unread 4 4 0",
    "done.log shipped 4 0 0",
    "gone.log gone 4 null 0",
    "new.log unread 0 5 0",
    "old.log skipped 4 0 4",
    "open.log waiting 4 2 0",
    "packed.gz shipped 8 0 0",
    "torn.gz damaged 8 null 0",
    "zip.log ignored 0 null 0",
  ]);
  const { stdout } = await site.command("files");
  assert.match(stdout, /^source: 2 unread, 2 shipped, 1 gone/);
  assert.match(stdout, /^waiting +\S+open\.log +6 +4 +2 +0$/m);
  assert.match(stdout, /CompleteAfterSeconds/);
  const unknown = await site.command("files", "sauce");
  assert.deepEqual([unknown.code, /use one of: source/.test(unknown.stderr)], [2, true]);
});

test("files asks a running agent", async (t) => {
  const { site, write, list } = siteWith(t, {});
  write("a.log", "one\ntw");
  const agent = await site.start();
  await agent.until(() => agent.stdout.includes("one"));
  let rows;
  do rows = await list();
  while (rows[0].includes("unread"));
  assert.deepEqual(rows, ["a.log waiting 4 2 0"]);
});
