import assert from "node:assert/strict";
import { chownSync, readdirSync, statSync } from "node:fs";
import { describe, test } from "node:test";
import { serveControl } from "#src/agent/control/server.js";
import { tailrace } from "../../support/agent.js";
import { batchOf, filesUnder, READ_AT, ROOMY, refused, withStore } from "../../support/store.js";
import { tempDir } from "../../support/temp.js";

const time = new Date(READ_AT).toISOString();

/** A state directory in which two sinks have records of both kinds. */
async function filledDir(settings = ROOMY) {
  const dir = tempDir();
  await withStore(dir, async (store) => {
    const queue = await store.openQueue("default/a", { ...settings, path: "elsewhere" });
    await queue.append([batchOf("delivered", "first"), batchOf("\x1b[31m\x9b")]);
    await queue.settle(0, [{ id: queue.read(0).id, flags: Uint8Array.of(1, 0) }]);
    await store.setAside("default/a", [refused("bad", { origin: "app.log:3", label: "key" }), refused([0xff])]);
    await (await store.openQueue("iis/b", ROOMY)).append([batchOf("other")]);
    await store.setAside("iis/b", [refused("worse")]);
  });
  return dir;
}

function commandsOn(dir) {
  const queue = (...args) => tailrace(["queue", ...args, "--state-dir", dir]);
  const exported = async (...args) => (await queue("export", ...args)).stdout.split("\n").slice(0, -1).map(JSON.parse);
  const counts = async () =>
    JSON.parse((await queue("list", "--json")).stdout).sinks.map((s) => [s.sink, s.queued.records, s.setAside.records]);
  return { queue, exported, counts };
}

const MODES = {
  stopped: (dir, use) => use(commandsOn(dir), undefined),
  running: (dir, use) =>
    withStore(dir, async (store) => {
      const rested = [];
      const withQueuesAtRest = (keys, change) => rested.push(...keys) && change();
      const server = await serveControl(dir, { withQueuesAtRest }, store);
      await use(commandsOn(dir), rested).finally(() => server.close());
    }),
};

for (const [mode, using] of Object.entries(MODES)) {
  describe(`with the agent ${mode}`, () => {
    test("list counts and export prints what is kept, changing nothing", async () =>
      using(await filledDir(), async ({ queue, exported, counts }) => {
        assert.match(
          (await queue("list")).stdout,
          /^SINK +QUEUED +SIZE +SET ASIDE +SIZE +OVERFLOW\na +2 +\d+ B +2 +\d+ B +0\niis\/b +1 +\d+ B +1 +\d+ B +0\n$/,
        );
        assert.deepEqual(await exported("--sink", "A"), [
          { sink: "a", kind: "queued", time, origin: "app.log", record: "first" },
          { sink: "a", kind: "queued", time, origin: "app.log", record: "\x1b[31m\x9b" },
          { sink: "a", kind: "set-aside", time, reason: "refused", origin: "app.log:3", label: "key", record: "bad" },
          { sink: "a", kind: "set-aside", time, reason: "refused", base64: "/w==" },
        ]);
        assert.match(
          (await queue("export", "--queued")).stdout,
          /^.*"first"}\n.*"\\u001b\[31m\\u009b"}\n.*"other"}\n$/,
        );
        assert.deepEqual(await counts(), [
          ["a", 2, 2],
          ["iis/b", 1, 1],
        ]);
      }));

    test("replay moves one sink's set-aside records behind its queue, with their labels", async () =>
      using(await filledDir(), async ({ queue, exported, counts }, rested) => {
        assert.equal((await queue("replay", "--sink", "a")).stdout, "a: moved 2 set-aside records to its queue\n");
        assert.deepEqual(
          (await exported("--sink", "a", "--queued"))
            .slice(2)
            .map(({ record, base64, label }) => [record ?? base64, label]),
          [
            ["bad", "key"],
            ["/w==", undefined],
          ],
        );
        assert.deepEqual(await counts(), [
          ["a", 4, 0],
          ["iis/b", 1, 1],
        ]);
        if (rested) assert.deepEqual(rested, ["default/a"]);
      }));

    test("replay leaves set aside what a full queue cannot take", async () =>
      using(await filledDir({ ...ROOMY, maxBatches: 3 }), async ({ queue, counts }) => {
        const { code, stderr } = await queue("replay");
        assert.equal(code, 1);
        assert.match(stderr, /no room for 1 record, still set aside\. Fix: /);
        assert.deepEqual(await counts(), [
          ["a", 3, 1],
          ["iis/b", 2, 0],
        ]);
      }));

    test("purge needs a kind and --yes, and deletes only what is named", async () =>
      using(await filledDir(), async ({ queue, counts }, rested) => {
        assert.equal((await queue("purge", "--yes")).code, 2);
        assert.equal((await queue("purge", "--queued", "--yes", "--sink", "")).code, 2);
        const { code, stdout } = await queue("purge", "--set-aside");
        assert.deepEqual(
          [code, stdout],
          [2, "a: would delete 2 set-aside records\niis/b: would delete 1 set-aside record\n"],
        );
        assert.equal(
          (await queue("purge", "--queued", "--sink", "b", "--yes")).stdout,
          "iis/b: deleted 1 queued record\n",
        );
        assert.deepEqual(await counts(), [
          ["a", 2, 2],
          ["iis/b", 0, 1],
        ]);
        if (rested) assert.deepEqual(rested, ["iis/b"]);
      }));

    test("a backlog of many batches is replayed and exported whole, in order", async () => {
      const dir = tempDir();
      const texts = Array.from({ length: 30_000 }, (_, n) => String(n).padEnd(300, "é"));
      await withStore(dir, (store) =>
        store.setAside(
          "default/a",
          texts.map((text) => refused(text)),
        ),
      );
      await using(dir, async ({ queue, exported }) => {
        await queue("replay");
        const lines = await exported();
        assert.deepEqual(
          lines.map(({ kind, record }) => kind + record),
          texts.map((text) => `queued${text}`),
        );
      });
    });
  });
}

test("a sink that is unknown or ambiguous is refused with the choices", async () => {
  const dir = await filledDir();
  await withStore(dir, (store) => store.setAside("other/b", [refused("x")]));
  const { queue } = commandsOn(dir);
  const results = [await queue("list", "--sink", "c"), await queue("replay", "--sink", "b")];
  assert.deepEqual(
    results.map(({ code, stderr }) => [code, stderr]),
    [
      [2, 'tailrace: nothing is kept for a sink "c". Fix: use one of: a, iis/b, other/b\n'],
      [2, 'tailrace: "b" names several sinks. Fix: use one of: iis/b, other/b\n'],
    ],
  );
});

test("a folder that is no state directory is refused and left empty", async () => {
  const dir = tempDir();
  const { code, stderr } = await commandsOn(dir).queue("list");
  assert.deepEqual([code, readdirSync(dir)], [1, []]);
  assert.match(stderr, /no agent has kept its state in .* Fix: /);
});

test("root leaves no files that the agent's user cannot open", {
  skip: process.getuid?.() !== 0 && "needs root",
}, async () => {
  const dir = await filledDir();
  const everything = () => [dir, ...filesUnder(dir, /./)];
  for (const file of everything()) chownSync(file, 12345, 12345);
  assert.equal((await commandsOn(dir).queue("replay")).code, 0);
  assert.deepEqual(new Set(everything().map((file) => statSync(file).uid)), new Set([12345]));
});
