import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { containerCores } from "#src/runtime/pool/cores.js";
import { assertLines, IN_ORDER, KINESIS, numbered, scene } from "../../agent/scene.js";
import { tempDir } from "../../support/temp.js";

const ODD = { Type: "RegexFilterPipe", FilterPattern: "[13579]x", MinThreads: 3 };

test("a pooled pipe keeps order and counts, and releases its threads when idle", async (t) => {
  const { aws, site, write } = await scene(t);
  await site.flow({ pipe: ODD, sink: IN_ORDER }).start();
  const lines = write(numbered(0, 100, 100));
  await site.actor("pipe", ({ poolThreads }) => poolThreads === 2);
  lines.push(...write(numbered(100, 60_000, 100)));
  const { received, sent, filtered } = await site.actor(
    "pipe",
    ({ poolThreads, sent }) => sent >= 30_000 && poolThreads === 0,
  );
  assert.deepEqual([received, sent, filtered], [60_000, 30_000, 30_000]);
  await aws.arrived(30_000);
  assertLines(
    aws.lines(),
    lines.filter((_, at) => at % 2 === 1),
  );
});

test("a pooled pipe that is killed again and again loses and repeats nothing", async (t) => {
  const { aws, site, write } = await scene(t);
  await site.flow({ pipe: ODD, sink: IN_ORDER }).start(["--chaos", "kill:900", "--chaos-only", "pipe"]);
  const lines = [];
  await site.actor("pipe", ({ restarts }) => {
    if (lines.length - aws.received * 2 < 20_000)
      lines.push(...write(numbered(lines.length, lines.length + 6000, 100)));
    return restarts >= 4;
  });
  await aws.arrived(lines.length / 2);
  assertLines(
    aws.lines(),
    lines.filter((_, at) => at % 2 === 1),
  );
});

test("a pooled sink sends over its threads' own connections, and maps refusals back", async (t) => {
  const { aws, site, write } = await scene(t);
  await site.flow({ sink: { ...KINESIS, MaxInFlight: 1, MinThreads: 3 } }).start();
  const lines = write(["first"]);
  await site.actor("sink", ({ poolThreads }) => poolThreads === 2);
  aws.fault = ({ number }) => (number % 7 === 0 ? { status: 503 } : { refuse: (_record, index) => index % 10 === 9 });
  lines.push(...write(numbered(0, 10_000)));
  await aws.arrived(lines.length);
  assertLines(aws.lines().sort(), lines);
  assert.ok(aws.connections >= 2);
});

test("container CPU limits are read from both versions of control groups", () => {
  const coresWith = (files, membership) => {
    const root = tempDir();
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), `${text}\n`);
    }
    return containerCores(root, membership);
  };
  assert.equal(coresWith({ "cpu.max": "150000 100000" }, "0::/\n"), 1.5);
  assert.equal(coresWith({ "a/cpu.max": "200000 100000", "a/b/cpu.max": "max 100000" }, "0::/a/b\n"), 2);
  assert.equal(coresWith({ "cpu/cpu.cfs_quota_us": 50_000, "cpu/cpu.cfs_period_us": 100_000 }, "4:cpu:/x\n"), 0.5);
  assert.equal(coresWith({ "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100_000 }, ""), Infinity);
});
