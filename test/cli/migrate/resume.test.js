// The true time of what was queued, and the true place of a bookmark.
import assert from "node:assert/strict";
import { utimesSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Site, tailrace } from "../../support/agent.js";
import { startAws } from "../../support/aws/endpoint.js";
import { put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";
import { oldBatch, putQueue } from "./old-agent.js";

const HOUR_MS = 3_600_000;

async function switchOver(site, old, config) {
  put(join(old, "appsettings.json"), config);
  const flags = ["--from", old, "--data-dir", old, "--config", site.configFile, "--state-dir", site.stateDir];
  const { code, stdout } = await tailrace(["migrate", ...flags], { env: site.env });
  assert.equal(code, 0, stdout);
  return { report: stdout, shipped: (await site.drain()).stdout };
}

for (const [TZ, hours] of [
  ["Asia/Tokyo", 9],
  ["Pacific/Honolulu", -10],
]) {
  test(`queued events keep their true time in ${TZ}, on whichever clock their parser wrote it`, async (t) => {
    const aws = await startAws();
    t.after(() => aws.close());
    const [site, old] = [new Site(t, { env: { ...aws.env, TZ } }), tempDir()];
    const time = Math.floor(Date.now() / 1000) * 1000 - 30 * HOUR_MS;
    const [utc, local] = [time, time + hours * HOUR_MS];
    const iso = (ms) => new Date(ms).toISOString();
    const json = { RecordParser: "SingleLineJson" };
    const regex = { RecordParser: "Regex", Pattern: "^" };
    /** By sink: its sources, then its records with the digits that were queued. */
    const queues = {
      json: [[json], ["{}", local]],
      dated: [
        [{ ...json, TimestampField: "at" }],
        [`{"at":"${iso(utc)}"}`, utc],
        [`{"at":"${iso(local).slice(0, -1)}"}`, local],
      ],
      epoch: [[{ ...json, TimestampField: "at", TimestampFormat: "epoch" }], [`{"at":${utc}}`, utc]],
      zoned: [[{ ...regex, TimeZoneKind: "Local" }], ["local line", local]],
      mixed: [
        [json, regex],
        ["a line", utc],
        ['{"a":1}', local],
      ],
    };
    const config = { Sources: [], Sinks: [], Pipes: [] };
    for (const [Id, [sources, ...records]] of Object.entries(queues)) {
      config.Sinks.push({ Id, SinkType: "CloudWatchLogs", LogGroup: "g", LogStream: `${Id}-{timestamp:HH}` });
      for (const [index, keys] of sources.entries()) {
        config.Sources.push(site.source({ Id: Id + index, ...keys }));
        config.Pipes.push({ SourceRef: Id + index, SinkRef: Id });
      }
      const batch = oldBatch(
        "CloudWatchLogs",
        records.map(([text, digits]) => ({ text, time: digits })),
      );
      const queuedAt = new Date(Id === "mixed" ? time + 5000 : Date.now());
      utimesSync(putQueue(join(old, "Queue", Id), [batch])[0], queuedAt, queuedAt);
    }
    const { report } = await switchOver(site, old, config);
    assert.deepEqual(
      aws.records.map(({ message, stream, timestamp }) => [message, stream, timestamp]).sort(),
      Object.entries(queues)
        .flatMap(([id, [, ...records]]) =>
          records.map(([text, digits]) => [text, `${id}-${iso(digits).slice(11, 13)}`, time]),
        )
        .sort(),
    );
    assert.deepEqual(report.match(/sink \w+(?=: .*UTC or)/g), ["sink mixed"]);
  });
}

test("a bookmark between CR and LF repeats no line, in any encoding", async (t) => {
  const [site, old] = [new Site(t), tempDir()];
  const encodings = {
    narrow: (text) => Buffer.from(text),
    little: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
    big: (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  };
  const positions = Object.entries(encodings).map(
    ([name, encode]) =>
      `${put(join(site.logDir, `${name}.log`), encode(`sent\r\n${name}\r\n`))},${encode("sent\r").length}\r\n`,
  );
  put(join(old, "Bookmarks", "source.bm"), positions.join(""));
  const { shipped } = await switchOver(site, old, {
    Sources: [site.source()],
    Sinks: [{ Id: "sink", SinkType: "Console" }],
    Pipes: [{ SourceRef: "source", SinkRef: "sink" }],
  });
  assert.deepEqual(shipped.trim().split(/\r?\n/).sort(), ["big", "little", "narrow"]);
});
