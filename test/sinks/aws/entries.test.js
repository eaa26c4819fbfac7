import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { BufferPool, withHead } from "#src/sinks/aws/buffer-pool.js";
import { encodeEntries } from "#src/sinks/aws/entries/encoder.js";
import { Workspace } from "#src/sinks/aws/entries/workspace.js";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";

/** Ends every earlier view at each `reserve`, as growth may. */
class EverGrowing extends Workspace {
  reserve(bytes) {
    this.exports.memory.grow(0);
    return super.reserve(bytes);
  }
}

const space = new Workspace();
const pool = new BufferPool();

/** A run over shared memory, whose records lie with gaps between them and need not be in order there. */
function runOf({ pieces, backwards, skip }) {
  const laid = backwards ? pieces.toReversed() : pieces;
  const data = Buffer.concat(laid.flatMap(({ gap, bytes }) => [Buffer.alloc(gap, 0xff), bytes]));
  const starts = new Map();
  let at = 0;
  for (const piece of laid) {
    starts.set(piece, at + piece.gap);
    at += piece.gap + piece.bytes.length;
  }
  const builder = new BatchBuilder();
  for (const piece of pieces) builder.addSpan(starts.get(piece), starts.get(piece) + piece.bytes.length, 0, 0);
  const packed = builder.finish({ readAt: 0 }, data);
  const shared = new Uint8Array(new SharedArrayBuffer(packed.byteLength));
  packed.writeTo(shared);
  const from = skip % pieces.length;
  return { batch: new Batch(shared), from, to: pieces.length, pieces: pieces.slice(from) };
}

function plainEntries(pieces, keyed, joinBytes) {
  let records = pieces.map(({ bytes, key }, index) => ({ index, key: keyed ? key : undefined, line: [...bytes, 10] }));
  const keys = records.map(({ key }) => key);
  if (joinBytes) records = records.toSorted((a, b) => keys.indexOf(a.key) - keys.indexOf(b.key));
  const entries = [];
  for (const { index, key, line } of records) {
    const last = entries.at(-1);
    if (joinBytes && last && last.key === key && last.data.length + line.length <= joinBytes) {
      last.data.push(...line);
      last.indexes.push(index);
    } else entries.push({ key, data: line, indexes: [index] });
  }
  return entries;
}

test("bodies equal those of a plain encoder, whatever the bytes, gaps, keys and joining", () => {
  const piece = fc.record({
    bytes: fc.uint8Array({ maxLength: 120, size: "max" }),
    gap: fc.constantFrom(0, 1, 2, 64, 65, 300),
    key: fc.constantFrom("a", 'quote " and \\', "\u0001\n", "日本語 😀", "k".repeat(256)),
  });
  const run = fc.record({ pieces: fc.array(piece, { minLength: 1 }), backwards: fc.boolean(), skip: fc.nat(2) });
  const joining = fc.option(fc.integer({ min: 1, max: 400 }), { nil: undefined, freq: 2 });
  const check = (shapes, keyed, joinBytes, reverses, grows) => {
    const runs = shapes.map(runOf);
    const pieces = runs.flatMap((each) => each.pieces);
    const records = { runs, count: pieces.length, bytes: pieces.reduce((sum, { bytes }) => sum + bytes.length, 0) };
    const packing = {
      open: "[",
      close: "]",
      joinBytes,
      keys: keyed ? () => pieces.map(({ key }) => key) : undefined,
      repack: reverses ? ({ lines, key }) => ({ data: lines().at(-1).reverse(), key }) : undefined,
    };
    const request = encodeEntries(grows ? new EverGrowing() : space, pool, packing, records);
    const expected = plainEntries(pieces, keyed, joinBytes);
    const json = expected.map(({ data, key, indexes }) => ({
      Data: Buffer.from(reverses ? [...pieces[indexes.at(-1)].bytes, 10].reverse() : data).toString("base64"),
      PartitionKey: key,
    }));
    assert.equal(request.body.toString(), JSON.stringify(json));
    assert.equal(request.entries, expected.length);
    for (const [entry, { indexes }] of expected.entries()) assert.deepEqual(request.recordsOf(entry), indexes);
    pool.give(request.body);
  };
  const runs = fc.array(run, { minLength: 1, maxLength: 4 });
  fc.assert(fc.property(runs, fc.boolean(), joining, fc.boolean(), fc.boolean(), check), { seed: 1, numRuns: 300 });
});

test("random keys are the generator's numbers in ten digits", () => {
  const check = (seed) => {
    space.exports.seed(seed);
    space.clear();
    const [spans, keys] = [space.newSpans(1), space.newSpans(1)];
    space.view(spans).fill(space.reserve(1));
    space.view(keys).fill(0);
    const at = space.reserve(100);
    const entry = JSON.parse(space.memory.toString("latin1", at, space.exports.frame(spans.at, keys.at, 1, at, 0)));
    assert.equal(entry.PartitionKey, String((seed * 1664525 + 1013904223) % 2 ** 32).padStart(10, "0"));
  };
  fc.assert(fc.property(fc.integer({ min: 0, max: 2 ** 32 - 1 }), check), { seed: 3, numRuns: 5000 });
});

test("the search for a name counts what a plain search counts, and nothing past the end", () => {
  const [word, unless] = ['"RecordI', '"ErrorCo'];
  const parts = fc.constantFrom(word, word, word, unless, '"R', '"Record', '"ErrorC', "o", "I", '"', "0123456");
  const text = fc.array(parts).map((some) => some.join(""));
  const check = (inside, beyond) => {
    space.clear();
    const at = space.put(Buffer.from(inside + beyond));
    const words = [word, unless].map((each) => Buffer.from(each).readBigUInt64LE());
    const found = space.exports.occurrences(at, at + inside.length, ...words);
    assert.equal(found, inside.includes(unless) ? -1 : inside.split(word).length - 1);
  };
  fc.assert(fc.property(text, text, check), { seed: 2, numRuns: 500 });
});

test("the pool reuses memory that was given back, and never memory that is out", () => {
  const own = new BufferPool();
  const first = own.take(1000);
  assert.notEqual(own.take(1000).buffer, first.buffer);
  own.give(first.subarray(0, 10));
  assert.equal(own.take(900).buffer, first.buffer);
  own.give(first);
  assert.equal(own.take(1_000_000).length, 1_000_000);
});

test("a head goes before a pooled body in place, and otherwise into a copy", () => {
  const body = new BufferPool().take(4).fill("body");
  assert.equal(withHead("head ", body).buffer, body.buffer);
  assert.equal(withHead("head ", body).toString(), "head body");
  assert.equal(withHead("h".repeat(5000), body).toString(), `${"h".repeat(5000)}body`);
  assert.equal(withHead("head ", body.subarray(2)).toString(), "head dy");
  assert.equal(body.toString(), "body");
});
