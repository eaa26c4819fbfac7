import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, test } from "node:test";
import { tailrace } from "../../support/agent.js";
import { assertLines, IN_ORDER, numbered, scene, setAside } from "../scene.js";

const WORDS = String.raw`^(\w+\s?)+$`;
/** The backreference leaves no way but to backtrack. */
const HOPELESS = String.raw`^(?<run>a+)+\k<run>$|^line`;
const EVIL = `${"a".repeat(60)}!`;
const filter = (FilterPattern, keys) => ({ pipe: { Type: "RegexFilterPipe", FilterPattern, ...keys } });
const decoration = (pattern) => ({ TextDecorationEx: `{regexp_extract(_record, '${pattern}')}|{_record}` });

const plain = Array.from({ length: 100 }, (_, at) => `request ${at} was served from the café after a short wait`);
const mixed = plain.flatMap((line) => [line, `${line}.`, `${line.replace("é", "e")}.`]);

describe("a pattern that backtracks", { concurrency: 2, timeout: 300_000 }, () => {
  for (const [place, keys, expected] of [
    ["a filter", filter(WORDS), plain],
    ["a filter with a lookahead", filter(`^(?!(\\w+\\s?)+$)`, { Negate: true }), plain],
    [
      "a source's Pattern",
      { source: { RecordParser: "Regex", Pattern: WORDS }, sink: { TextDecoration: "start: {_record}" } },
      mixed.map((line) => (line.endsWith(".") ? line : `start: ${line}`)),
    ],
    [
      "ExtractionPattern",
      {
        source: { RecordParser: "Regex", Pattern: "^", ExtractionPattern: String.raw`^(?<all>(?:\w+\s?)+)$` },
        sink: { Format: "json" },
      },
      mixed.map((line) => JSON.stringify(line.endsWith(".") ? { Message: line } : { all: line })),
    ],
  ]) {
    test(`gives the right answers in ${place}`, async (t) => {
      const { aws, site, write } = await scene(t);
      write(mixed);
      const agent = site.flow({ ...keys, sink: { ...IN_ORDER, ...keys.sink } }).spawn(["--drain"]);
      await agent.until(() => /hung|"stopped"/.test(agent.stderr));
      assert.doesNotMatch(agent.stderr, /hung/);
      assertLines(aws.lines(), expected);
    });
  }

  for (const [place, keys, shown = (line) => line] of [
    ["a filter", filter(HOPELESS)],
    ["a filter in a pool thread", filter(HOPELESS, { MinThreads: 2 })],
    ["a decoration", { sink: decoration(HOPELESS.replaceAll("\\", "\\\\")) }, (line) => `line|${line}`],
  ]) {
    test(`and gives no answer in ${place} has that record set aside, and is named`, async (t) => {
      const { aws, site, write } = await scene(t);
      const lines = numbered(0, 20_000, 100);
      write(lines.toSpliced(19_000, 0, EVIL));
      await site.flow({ ...keys, sink: { ...IN_ORDER, ...keys.sink } }).start();
      await aws.arrived(lines.length);
      const { restarts, patternTimeouts, lastError } = await site.actor("pipe");
      assert.deepEqual({ restarts, patternTimeouts }, { restarts: 0, patternTimeouts: 1 });
      assert.ok(lastError.message.includes(HOPELESS) && lastError.message.includes("Fix: "), lastError.message);
      assertLines(aws.lines(), lines.map(shown));
      assert.deepEqual(
        (await setAside(site)).map(({ record }) => record),
        [EVIL],
      );
    });
  }

  test("and gives no answer in a source has that line kept, with a warning", async (t) => {
    const { aws, site, write } = await scene(t);
    const lines = write([EVIL, "line 1", "line 2"]);
    const source = { RecordParser: "Regex", Pattern: HOPELESS, RemoveUnmatched: true };
    await site.flow({ source, sink: IN_ORDER }).start();
    await aws.arrived(2);
    const { restarts, patternTimeouts, warnings } = await site.actor("source");
    assert.deepEqual({ restarts, patternTimeouts, warnings }, { restarts: 0, patternTimeouts: 1, warnings: 1 });
    assertLines(aws.lines().slice(0, 2), lines.slice(0, 2));
  });

  test("does not hold up preview", async (t) => {
    const { site, write } = await scene(t);
    write(["line 1", EVIL, "line 2"]);
    site.flow({ ...filter(HOPELESS), sink: IN_ORDER });
    const { stdout, stderr } = await tailrace([
      "preview",
      "--source",
      "source",
      "--config",
      site.configFile,
      join(site.logDir, "app.log"),
    ]);
    assert.match(stdout, /line 1\nline 2\n/);
    assert.match(stderr, /gave no answer/);
  });
});
