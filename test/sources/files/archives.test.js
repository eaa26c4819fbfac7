import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { constants, gzipSync } from "node:zlib";
import fc from "fast-check";
import { zipSync } from "fflate";
import { openLog, withLog } from "#src/sources/files/content/content.js";
import { beatWhileUnpacking } from "#src/sources/files/content/gzip-text.js";
import { Batch } from "#src/transport/batch/batch.js";
import { Site } from "../../support/agent.js";
import { tempDir } from "../../support/temp.js";
import { asLines, Logs, numbered } from "./harness.js";

function fileOf(bytes) {
  const path = join(tempDir(), "file");
  writeFileSync(path, bytes);
  return path;
}

function readAt(content, position, length) {
  const into = Buffer.alloc(length);
  return into.subarray(0, content.read(into, length, position));
}

const TEXT = Buffer.from(asLines(numbered("a line of the archive", 30_000)));

test("any read of a gzip file gives the bytes of its text, however it is split into members", () => {
  const offset = fc.nat(TEXT.length + 10);
  const reads = fc.array(fc.tuple(offset, fc.oneof(fc.nat(2000), fc.nat(400_000)), fc.boolean()), { maxLength: 8 });
  const property = fc.property(fc.array(offset, { maxLength: 3 }), fc.nat(9), reads, (cuts, level, wanted) => {
    const ends = [0, ...cuts.sort((a, b) => a - b), TEXT.length + 10];
    const path = fileOf(Buffer.concat(ends.slice(1).map((end, n) => gzipSync(TEXT.subarray(ends[n], end), { level }))));
    let content = openLog(path);
    for (const [position, length, reopens] of wanted) {
      assert.ok(readAt(content, position, length).equals(TEXT.subarray(position, position + length)));
      if (!reopens) continue;
      content.close();
      content = openLog(path);
    }
    assert.equal(readAt(content, TEXT.length, 1).length, 0);
    assert.deepEqual([content.size(), content.archive.ending], [TEXT.length, { kind: "whole" }]);
    content.close();
  });
  fc.assert(property, { seed: 7, numRuns: 25 });
});

test("an archive that arrives a byte at a time is never taken for damaged, whatever its header holds", () => {
  const member = gzipSync("one\ntwo\n");
  const fields = Buffer.from("\x02\0xyname\0comment\0cc", "latin1");
  const dressed = Buffer.concat([member.subarray(0, 10), fields, member.subarray(10)]).fill(30, 3, 4);
  const path = fileOf("");
  withLog(path, (content) => {
    for (const byte of Buffer.concat([dressed, member, Buffer.alloc(3)])) {
      appendFileSync(path, Buffer.of(byte));
      readAt(content, 0, 100);
      assert.notEqual(content.archive?.ending.kind, "damaged");
    }
    assert.equal(readAt(content, 0, 100).toString(), "one\ntwo\none\ntwo\n");
    assert.equal(content.archive.ending.kind, "whole");
  });
});

test("an archive that is written over is unpacked afresh", () => {
  const path = fileOf(gzipSync(TEXT));
  withLog(path, (content) => readAt(content, 200_000, 10));
  const other = Buffer.concat([TEXT.subarray(0, 100_000), randomBytes(200_000)]);
  writeFileSync(path, gzipSync(other));
  withLog(path, (content) => assert.deepEqual(readAt(content, 200_000, 10), other.subarray(200_000, 200_010)));
});

test("looking back, at the head and far ahead between reads does not unpack an archive again and again", () => {
  const text = Buffer.concat(Array(30).fill(TEXT));
  const path = fileOf(gzipSync(text, { level: 1 }));
  let steps = 0;
  beatWhileUnpacking(() => steps++);
  let turns = 0;
  for (let offset = 1024; offset < text.length; offset += 200_000, turns++) {
    withLog(path, (content) => {
      for (const position of [0, offset - 1024, text.length - 1024]) readAt(content, position, 1024);
      readAt(content, offset - 1024, 256 << 10);
    });
  }
  assert.ok(steps > turns && steps < turns * 5, `${steps} steps in ${turns} turns`);
});

const tar = Buffer.concat([Buffer.from("app.log".padEnd(257, "\0") + "ustar\x0000".padEnd(255, "\0")), TEXT]);
const withLines = (hex) => Buffer.concat([Buffer.from(hex, "hex"), Buffer.from("\nbinary\n")]);

test("containers are told by their content, and never sent as text", async (t) => {
  const logs = new Logs(t, { FileNameFilter: "app.log*" });
  logs.write("app.log", "BZh is how this line starts\n");
  logs.write("app.log.tgz", gzipSync(tar));
  logs.write("app.log.1", tar);
  logs.write("app.log.2", zipSync({ "app.log": TEXT }));
  logs.write("app.log.3", withLines("fd377a585a00"));
  logs.write("app.log.4", withLines("425a6839314159265359"));
  logs.write("app.log.5", withLines("28b52ffd"));
  assert.deepEqual(await logs.drain(), ["BZh is how this line starts"]);
});

test("preview shows an archive's records, names the damage after the readable part, and refuses other containers", async (t) => {
  const logs = new Logs(t);
  const preview = async (bytes) => {
    let count = 0;
    const context = { log: console, counters: logs.counters };
    try {
      for await (const packed of logs.declaration.preview(logs.options, fileOf(bytes), context)) {
        count += Batch.from(packed).count;
      }
      return `${count}`;
    } catch (error) {
      return `${count}: ${error.message}`;
    }
  };
  const flushed = gzipSync(`${TEXT}half a li`, { finishFlush: constants.Z_FULL_FLUSH });
  const sound = gzipSync(`${TEXT}no line end`);
  assert.equal(await preview(sound), "30001");
  assert.equal(await preview(gzipSync("")), "0");
  assert.match(await preview(flushed), /^30000: the archive .*file is damaged \(it stops short\).* line 30000/);
  assert.match(await preview(Buffer.concat([flushed, Buffer.alloc(9, 255)])), /^30000: .*invalid block type/);
  assert.match(await preview(Buffer.from(sound).fill(1, sound.length - 8, sound.length - 4)), /^30000: .*checksum/);
  assert.match(await preview(gzipSync(tar)), /^0: .* is a tar archive inside gzip, which is never read/);
});

const GZ = { FileNameFilter: "*.gz" };

test("an archive that is still being written gives its whole lines, and the rest when it comes", async (t) => {
  const logs = new Logs(t, GZ);
  const whole = gzipSync("one\ntwo\nthree", { level: 0 });
  const cut = whole.indexOf("wo");
  logs.write("a.gz", whole.subarray(0, cut));
  await logs.start();
  assert.deepEqual(await logs.next(1), ["one"]);
  logs.append("a.gz", whole.subarray(cut));
  assert.deepEqual(await logs.next(2), ["two", "three"]);
  assert.deepEqual(logs.losses, []);
});

test("a damaged archive is reported once, and goes on if it was only unfinished", async (t) => {
  const logs = new Logs(t, GZ);
  const whole = gzipSync("one\ntwo\n", { level: 0 });
  const cut = whole.indexOf("wo");
  logs.write("a.gz", whole.subarray(0, cut));
  assert.deepEqual([await logs.drain(), await logs.drain()], [["one"], []]);
  logs.append("a.gz", whole.subarray(cut));
  assert.deepEqual(await logs.drain(), ["two"]);
  assert.match(logs.losses.join("\n"), /^the archive .*a\.gz is damaged.*line 1\. Fix: .*$/);
});

test("many archives are each unpacked once, and not at all at the next start", async (t) => {
  const logs = new Logs(t, GZ);
  const filler = `${"x".repeat(20_000)}\n`.repeat(150);
  for (const name of numbered("a", 24)) logs.write(`${name}.gz`, gzipSync(`${name}\n${filler}`, { level: 1 }));
  const beatsOf = async () => {
    const before = logs.guard.beats;
    return [(await logs.drain()).length, logs.guard.beats - before];
  };
  // Each step of unpacking beats, and an archive has about a dozen.
  const [[count, first], [again, second]] = [await beatsOf(), await beatsOf()];
  assert.deepEqual([count, again], [24 * 151, 0]);
  assert.ok(first - second < 24 * 20 && second < first / 2, `${first} and ${second} beats`);
});

test("an archive is resumed after a kill", async (t) => {
  const site = new Site(t).flow({ source: GZ, sink: { SinkType: "Console" } });
  const lines = numbered("a line of a long archive ".repeat(10), 40_000);
  writeFileSync(join(site.logDir, "a.gz"), gzipSync(asLines(lines), { level: 1 }));
  const agent = site.spawn();
  await agent.until(() => agent.stdout.length > 3 << 20);
  agent.child.stdout.pause();
  const position = async () => JSON.parse((await site.command("files", "--json")).stdout).sources[0].files[0].position;
  while ((await position()) === 0);
  const killed = agent.kill();
  agent.child.stdout.resume();
  const [before, after] = [await killed, await site.drain()].map(({ stdout }) => stdout.split(/\r?\n/).slice(0, -1));
  assert.ok(after.length < lines.length && before.length < lines.length);
  assert.ok([...new Set([...before, ...after])].sort().join() === lines.sort().join());
});
