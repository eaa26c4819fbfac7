// format-1.zip is a state directory as format 1 wrote it. Never remake it: every later version must still open it.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { unzipSync } from "fflate";
import { ReadBuffer } from "#src/agent/store/read-buffer.js";
import { setAsideDetail } from "#src/agent/store/set-aside.js";
import { Batch } from "#src/transport/batch/batch.js";
import { READ_AT, ROOMY, recordsIn, withStore } from "../../support/store.js";
import { tempDir } from "../../support/temp.js";

test("a state directory in format 1 opens whole", async () => {
  const dir = tempDir();
  for (const [name, bytes] of Object.entries(unzipSync(readFileSync(join(import.meta.dirname, "format-1.zip"))))) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), bytes);
  }
  await withStore(dir, async (store, logged) => {
    assert.deepEqual([...store.bookmarks.load("default/logs")], [["C:\\logs\\é.log", { position: 4096, line: 17 }]]);

    const [sink] = await store.sinks();
    assert.deepEqual([sink.key, sink.overflow], ["default/stream", 1]);
    const kept = new Batch(sink.setAside.read(0, new ReadBuffer()).bytes);
    assert.deepEqual([kept.count, kept.text(0), kept.label(0), kept.times[0]], [1, "bad", "key", READ_AT]);
    assert.deepEqual(setAsideDetail(kept, 0), { reason: "refused", origin: "app.log:3" });

    const queue = await store.openQueue("default/stream", ROOMY);
    assert.deepEqual(recordsIn(queue), ["waiting", "x".repeat(9000)]);
    assert.deepEqual([queue.status.batches, queue.status.records], [2, 2]);
    assert.deepEqual(logged, []);
  });
});
