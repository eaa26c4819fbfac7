// File sources inside the real agent.
import assert from "node:assert/strict";
import { appendFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Site } from "../../support/agent.js";
import { asLines, numbered } from "./harness.js";

const linesOf = ({ stdout }) => stdout.split(/\r?\n/).slice(0, -1);

function siteWith(t, source, sink = {}) {
  const site = new Site(t).flow({ source, sink: { SinkType: "Console", ...sink } });
  return { site, log: join(site.logDir, "app.log") };
}

test("a second drain sends only what was written since, through a rotation", async (t) => {
  const { site, log } = siteWith(t, {});
  writeFileSync(log, Buffer.from("\ufeffé 1\r\n", "utf16le"));
  assert.deepEqual(linesOf(await site.drain()), ["é 1"]);
  appendFileSync(log, Buffer.from("é 2\r\n", "utf16le"));
  renameSync(log, `${log}.1`);
  writeFileSync(log, "new");
  assert.deepEqual(linesOf(await site.drain()).sort(), ["new", "é 2"]);
});

test("EOS neither loses nor repeats a line across restarts of the source", async (t) => {
  const { site, log } = siteWith(t, { InitialPosition: "EOS" });
  writeFileSync(log, "old\n");
  const agent = await site.start();
  // Only a line that arrives shows that the source has taken its start position.
  const probing = setInterval(() => appendFileSync(log, "probe\n"), 50);
  await agent.until(() => agent.stdout.includes("probe")).finally(() => clearInterval(probing));
  const lines = numbered("line", 300);
  for (const from of [0, 100, 200]) {
    const restarted = site.command("restart", "source");
    appendFileSync(log, asLines(lines.slice(from, from + 100)));
    assert.equal((await restarted).code, 0);
  }
  await agent.until(() => agent.stdout.includes(lines.at(-1)));
  assert.deepEqual(
    linesOf(await agent.stop()).filter((line) => line !== "probe"),
    lines,
  );
});

test("JSON after a byte-order mark parses, and a bad time is counted and harms no line", async (t) => {
  const source = { RecordParser: "SingleLineJson", TimestampField: "at", TimestampFormat: "epoch" };
  const { site, log } = siteWith(t, source, { Format: "json", ObjectDecoration: "year={timestamp:yyyy}" });
  writeFileSync(log, '\ufeff{"at":1000}\n{"at":"soon"}\n{"at":31536000}\n');
  const agent = await site.start();
  await agent.until(() => linesOf(agent).length === 3);
  await site.actor("pipe", ({ unparsed }) => unparsed === 1);
  const [first, bad, last] = linesOf(agent).map((line) => JSON.parse(line));
  assert.deepEqual([first, bad.at, last], [{ at: 1000, year: "1970" }, "soon", { at: 31536000, year: "1971" }]);
});

test("IIS columns follow the latest header after the process restarts", async (t) => {
  const { site, log } = siteWith(t, { SourceType: "W3SVCLogSource", RecordParser: undefined }, { Format: "json" });
  writeFileSync(log, "#Fields: time a\n#Date: 2024-03-05 00:00:00\n10:00:00 1\n#Fields: time a b\n");
  assert.deepEqual(linesOf(await site.drain()), ['{"Timestamp":"2024-03-05T10:00:00Z","time":"10:00:00","a":"1"}']);
  appendFileSync(log, "10:00:01 2 3\n");
  assert.deepEqual(linesOf(await site.drain()), [
    '{"Timestamp":"2024-03-05T10:00:01Z","time":"10:00:01","a":"2","b":"3"}',
  ]);
});
