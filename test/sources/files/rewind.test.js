import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { logTo } from "#src/base/log/log.js";
import { asLines, awaitFileClock, Logs } from "./harness.js";

const TIMED = { RecordParser: "SingleLineJson", TimestampField: "t", FileNameFilter: "*.log|*.gz" };
const THREE = Date.parse("2024-03-05T03:00Z");
const at = (hour, count = 1) =>
  Array.from({ length: count }, () => JSON.stringify({ t: `2024-03-05T0${hour}:00:00Z`, id: randomUUID() }));
const packed = (...lines) => gzipSync(asLines(lines.flat()));

/** Gives what the operator is told. */
async function rewind(logs, sinceMs) {
  const notes = [];
  const context = { id: "logs", key: "logs", log: logTo(() => {}), counters: logs.counters };
  const asked = { sinceMs, current: logs.bookmarks, context, tell: (note) => notes.push(note) };
  const checkpoint = await logs.declaration.positions.rewound(logs.options, asked);
  logs.bookmarks = new Map(Object.entries(JSON.parse(JSON.stringify(checkpoint))));
  return notes.join("\n");
}

async function assertSends(logs, ...expected) {
  assert.deepEqual((await logs.drain()).sort(), expected.flat().sort());
  assert.deepEqual([await logs.drain(), logs.losses], [[], []]);
}

for (const InitialPosition of ["0", "Bookmark"]) {
  test(`archives are sent again from the time on, after a start at ${InitialPosition}`, async (t) => {
    const logs = new Logs(t, { ...TIMED, InitialPosition });
    const later = [0, 1, 200, 9000].map((before) => {
      const lines = at(4, 300);
      logs.write(`from-${before}.gz`, packed(at(1, before), lines));
      return lines;
    });
    logs.write("earlier.gz", packed(at(1, 5)));
    logs.write("not-asked-for.log", packed(at(1), at(4)));
    await logs.drain();
    assert.match(await rewind(logs, THREE), /4 files/);
    await assertSends(logs, ...later);
  });
}

test("what an archive has gained is sent after a rewind, whatever its time", async (t) => {
  const logs = new Logs(t, TIMED);
  const [later, gained, unread] = [at(4), at(5), at(2)];
  logs.write("a.gz", packed(at(1), later));
  logs.write("b.gz", packed(at(1)));
  await logs.drain();
  logs.append("a.gz", packed(gained));
  logs.append("b.gz", packed(unread));
  await rewind(logs, THREE);
  await assertSends(logs, later, gained, unread);
});

test("a damaged archive does not keep the others from being rewound", async (t) => {
  const logs = new Logs(t, TIMED);
  const later = at(4);
  logs.write("torn.gz", packed(at(1)).subarray(0, -4));
  logs.write("a.log", asLines([...at(1), ...later]));
  await logs.drain();
  await rewind(logs, THREE);
  assert.deepEqual(await logs.drain(), later);
});

for (const rotated of ["a.log.1", "a.log.1.gz"]) {
  test(`a log that was rotated to ${rotated}, out of the filters, is rewound too`, async (t) => {
    const logs = new Logs(t, { ...TIMED, FileNameFilter: "*.log" });
    const [early, later, live] = [at(1), at(4), at(5)];
    logs.write("a.log", asLines([...early, ...later]));
    await logs.drain();
    awaitFileClock();
    if (rotated.endsWith(".gz")) logs.write(rotated, packed(early, later));
    else logs.copy("a.log", rotated);
    logs.write("a.log", asLines(live));
    await assertSends(logs, live);
    await rewind(logs, THREE);
    await assertSends(logs, later, live);
    await rewind(logs);
    await assertSends(logs, early, later, live);
  });
}

test("a rewind does not make a file that was shipped count as skipped", async (t) => {
  const logs = new Logs(t, TIMED);
  logs.write("a.log", asLines([...at(1), ...at(4)]));
  logs.write("b.gz", packed(at(2)));
  await logs.drain();
  await rewind(logs, THREE);
  logs.options = { ...logs.options, AfterDelivery: "delete", CompleteAfterSeconds: 0.05 };
  assert.deepEqual([(await logs.drain()).length, readdirSync(logs.dir)], [1, []]);
});

test("a rewind says that records have no time, and that a file is gone", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "one\n");
  logs.write("b.log", "two\n");
  await logs.drain();
  logs.remove("b.log");
  const notes = await rewind(logs, THREE);
  assert.match(notes, /no time of its own.*a\.log/);
  assert.match(notes, /no longer .*b\.log/);
});

for (const how of ["rename", "copyTruncate"]) {
  test(`a rewind follows a rotation by ${how} that the source has not seen yet`, async (t) => {
    const logs = new Logs(t, { ...TIMED, FileNameFilter: "*.log" });
    const [later, unread, live] = [at(4), at(5), at(6)];
    logs.write("a.log", asLines([...at(1), ...later]));
    await logs.drain();
    logs.append("a.log", asLines(unread));
    awaitFileClock();
    logs[how]("a.log", "a.log.1");
    logs.write("a.log", asLines(live));
    await rewind(logs, THREE);
    await assertSends(logs, later, unread, live);
  });
}

test("a rewind does not hide that a log's end cannot be found", async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "one\n");
  await logs.drain();
  logs.write("a.log", "replaced\n");
  await rewind(logs);
  assert.deepEqual(await logs.drain(), ["replaced"]);
  assert.match(logs.losses.join(), /a\.log was replaced/);
});
