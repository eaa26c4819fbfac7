import { closeSync, constants, openSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { controlFile } from "#src/agent/control/protocol.js";
import { replaceFile } from "#src/agent/store/disk.js";
import { batchOf, changesOf, ROOMY, recordsIn, withStore } from "../../support/store.js";

/** Adds a record and a bookmark, settles all but the last two records, and returns what was there before. */
export const addAndSettle = (dir, record) =>
  withStore(dir, async (store, logged) => {
    const queue = await store.openQueue("default/sink", { ...ROOMY, path: "C:\\queues é" });
    const before = { records: recordsIn(queue), bookmarks: [...store.bookmarks.load("source")], logged };
    if (before.records.length > 1) await queue.settle(queue.read(0).id);
    await queue.append([batchOf(record)]);
    await store.bookmarks.save(changesOf({ source: { last: record } }));
    return before;
  });

export function askWithoutToken(dir) {
  const connection = connect(JSON.parse(readFileSync(controlFile(dir), "utf8")).path);
  connection.write('{"call":"status"}\n');
  return text(connection);
}

export async function replaceWhileOpen(file) {
  writeFileSync(file, "old");
  const reader = openSync(file, "r");
  setTimeout(() => closeSync(reader), 500);
  await replaceFile(file, "new");
  return readFileSync(file, "utf8");
}

/** libuv's flag for sharing the file with nobody. */
const EXCLUSIVE = 0x10000000;

export async function openWhileScanned(dir, name) {
  await withStore(dir, async (store) => (await store.openQueue("default/sink", ROOMY)).append([batchOf("a")]));
  const scanner = openSync(join(dir, name), constants.O_RDONLY | EXCLUSIVE);
  setTimeout(() => closeSync(scanner), 500);
  return withStore(dir, (_, logged) => logged);
}
