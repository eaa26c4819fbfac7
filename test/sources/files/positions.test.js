import assert from "node:assert/strict";
import { test } from "node:test";
import { importPositions } from "#src/sources/files/import.js";
import { asLines, Logs, numbered, posixOnly } from "./harness.js";

const lastOf = ({ records }) => [records.at(-1).text, records.at(-1).line];

test("Bookmark skips to the end on the first start only", async (t) => {
  const logs = new Logs(t, { InitialPosition: "Bookmark" });
  logs.write("a.log", "old 1\nold 2\n");
  assert.deepEqual(await logs.drain(), []);
  logs.append("a.log", "a\n");
  logs.write("b.log", "b\n");
  assert.deepEqual((await logs.drain()).sort(), ["a", "b"]);
  assert.equal(logs.records.find(({ text }) => text === "a").line, 3);
});

test("a first start on an empty or missing folder counts as one", async (t) => {
  for (const folder of ["", "later"]) {
    const logs = new Logs(t, { InitialPosition: "Bookmark" });
    logs.options = { ...logs.options, Directory: logs.path(folder) };
    await logs.drain();
    logs.write(`${folder}/a.log`, "a\n");
    assert.deepEqual(await logs.drain(), ["a"]);
  }
});

test("0 and Timestamp read existing files once", async (t) => {
  for (const InitialPosition of ["0", "Timestamp"]) {
    const logs = new Logs(t, { InitialPosition });
    logs.write("a.log", "old\n");
    assert.deepEqual([await logs.drain(), await logs.drain()], [["old"], []]);
    assert.equal(logs.declaration.keepsBookmarks(logs.options), true);
  }
});

test("EOS starts at the end in each process, and resumes after an actor's restart", async (t) => {
  const logs = new Logs(t, { InitialPosition: "EOS" });
  assert.equal(logs.declaration.keepsBookmarks(logs.options), false);
  logs.write("a.log", "old\n");
  await logs.drain();
  logs.append("a.log", "while restarting\n");
  assert.deepEqual(await logs.drain(), ["while restarting"]);
  logs.append("a.log", "while stopped\n");
  logs.bookmarks.clear();
  assert.deepEqual(await logs.drain(), []);
});

for (const OmitLineNumber of [false, true]) {
  test(`a line that spans the start position is sent whole, with OmitLineNumber ${OmitLineNumber}`, async (t) => {
    for (const encoding of ["utf8", "utf16le"]) {
      const logs = new Logs(t, { InitialPosition: "Bookmark", OmitLineNumber });
      logs.write("a.log", Buffer.from(`\ufeff${asLines(numbered("é line", 50_000))}ha`, encoding));
      await logs.start();
      logs.append("a.log", Buffer.from("lf\n", encoding));
      assert.deepEqual(await logs.next(1), ["half"]);
      await logs.stop();
      logs.append("a.log", Buffer.from("next\n", encoding));
      await logs.drain();
      assert.deepEqual(lastOf(logs), ["next", OmitLineNumber ? 2 : 50_002]);
    }
  });
}

test("a start at the end knows the last header, and is not misled by reserved space", async (t) => {
  const logs = new Logs(t, { type: "W3SVCLogSource", InitialPosition: "Bookmark", OmitLineNumber: true });
  const old = `#Fields: a\n1\n#Fields: a b\n${asLines(numbered("1 row", 50_000))}`;
  logs.write("a.log", old + "\0".repeat(65_536));
  assert.deepEqual(await logs.drain(), []);
  logs.write("a.log", `${old}1 new\n${"\0".repeat(65_530)}`);
  assert.deepEqual(await logs.drain(), ["1 new"]);
  assert.equal(logs.records[0].header, "a b");
});

test("imported positions are resumed, and other files read from the start", async (t) => {
  const logs = new Logs(t, { InitialPosition: "Bookmark" });
  for (const name of ["a,b", "short", "unknown"]) logs.write(`${name}.log`, `${name} 1\n${name} 2\n`);
  const positions = [
    ["./a,b.log", 6],
    ["short.log", 999],
    ["gone.log", 1],
  ];
  const checkpoint = await importPositions(
    logs.options,
    positions.map(([name, offset]) => ({ path: `${logs.dir}/${name}`, offset })),
  );
  logs.bookmarks = new Map(Object.entries(JSON.parse(JSON.stringify(checkpoint))));
  assert.deepEqual((await logs.drain()).sort(), ["a,b 2", "short 1", "short 2", "unknown 1", "unknown 2"]);
  assert.equal(logs.records.find(({ text }) => text === "a,b 2").line, 2);
});

/** Reads two lines, of which the process is killed with `saved` acknowledged, and gives their stream. */
async function killedAfter(logs, saved) {
  const states = [new Map([["started", true]])];
  for (const line of ["one\n", "two\n"]) {
    logs.append("a.log", line);
    await logs.drain();
    states.push(new Map(logs.bookmarks));
  }
  logs.bookmarks = states[saved];
  logs.ahead = states[2];
  return logs.records[0].stream;
}

for (const saved of [0, 1]) {
  test(`a key that a sink is ahead in is kept while the data matches (${saved} lines saved)`, async (t) => {
    const logs = new Logs(t);
    const stream = await killedAfter(logs, saved);
    logs.rename("a.log", "a.log.1");
    assert.deepEqual(await logs.drain(), ["one", "two"].slice(saved));
    assert.equal(logs.records.at(-1).stream, stream);
  });

  test(`a key that a sink is ahead in is given up when the data differs (${saved} lines saved)`, async (t) => {
    const logs = new Logs(t);
    const stream = await killedAfter(logs, saved);
    logs.write("a.log", "one\nTWO\n");
    // The lead shows that this is new content, however alike it starts.
    assert.deepEqual(await logs.drain(), ["one", "TWO"]);
    assert.notEqual(logs.records.at(-1).stream, stream);
    assert.equal(logs.bookmarks.has(stream), false);
  });
}

test("checkpoints hold only what changed, and stay small with many files", async (t) => {
  const logs = new Logs(t, { InitialPosition: "Bookmark" });
  for (const name of numbered("a-rather-long-name".repeat(5), 2500)) logs.write(`${name}.log`, `${name}\n`);
  logs.write("a.log", "old\n");
  await logs.drain();
  assert.equal(logs.bookmarks.size, 2502);
  assert.ok(logs.checkpoints.every((checkpoint) => JSON.stringify(checkpoint).length < 300_000));
  logs.checkpoints = [];
  logs.append("a.log", "new\n");
  await logs.drain();
  assert.deepEqual(logs.checkpoints.map(Object.keys), [[logs.records[0].stream]]);
});

// Wine keeps no creation times, by which the file is known again.
test("a file that the filter no longer selects is left alone", posixOnly, async (t) => {
  const logs = new Logs(t);
  logs.write("a.log", "one\n");
  await logs.drain();
  logs.append("a.log", "two\n");
  logs.options = { ...logs.options, FileNameFilter: "*.txt" };
  assert.deepEqual(await logs.drain(), []);
  logs.options = { ...logs.options, FileNameFilter: "*.log" };
  assert.deepEqual(await logs.drain(), ["two"]);
});
