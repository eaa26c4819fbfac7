import assert from "node:assert/strict";
import { test } from "node:test";
import { logTo } from "#src/base/log/log.js";
import { seededRandom } from "#src/base/random.js";
import { Counters } from "#src/contracts/counters.js";
import { DeliveryError } from "#src/contracts/destination.js";
import { Guard } from "#src/contracts/guard.js";
import { Engine } from "#src/sinks/delivery/engine.js";
import { Health } from "#src/sinks/delivery/health.js";
import { Input } from "#src/sinks/delivery/input.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";
import { WRITER_BELL } from "#src/transport/ring/layout.js";
import { RingReader } from "#src/transport/ring/reader.js";
import { Ring } from "#src/transport/ring/ring.js";
import { RingWriter } from "#src/transport/ring/writer.js";

const READ_AT = 1000;

/** Writes `batches` of `{ text, label, time }` through a ring, and returns once all are acknowledged. */
async function deliver(batches, { limits, answer, guard = new Guard(), encoding }) {
  const ring = Ring.create(1 << 14);
  const input = new Input(new RingReader(ring, ring.addReader()));
  const setAside = [];
  const destination = {
    limits: { records: 500, bytes: 1e6, recordOverhead: 0, intervalMs: 1, inFlight: 4, ...limits },
    encode({ runs }) {
      const records = runs.flatMap(({ batch, from, to }) =>
        Array.from({ length: to - from }, (_, at) => from + at).map((index) => ({
          text: batch.text(index),
          label: batch.label(index),
          time: batch.times[index],
        })),
      );
      encoding?.(records);
      return records;
    },
    send: async (records) => answer(records),
  };
  const context = { guard, counters: new Counters(), health: new Health(), log: logTo(() => {}), reportProblem() {} };
  const keep = async (records) => void setAside.push(...records.map(({ bytes }) => Buffer.from(bytes).toString()));
  const engine = new Engine(destination, { RequestTimeout: 60 }, { ...context, setAside: keep });
  engine.attach(input);

  const never = new AbortController().signal;
  const writer = new RingWriter(ring);
  const builder = new BatchBuilder();
  for (const [tag, records] of batches.entries()) {
    for (const { text, ...info } of records) builder.add(text, info);
    await writer.write(builder.finish({ readAt: READ_AT }), tag, never);
  }
  await ring.until(WRITER_BELL, () => ring.used === 0, never);
  await engine.stop(0);
  return { setAside, counters: context.counters.read() };
}

for (const seed of [1, 2, 3, 4]) {
  test(`under random replies every request keeps the limits, and every record ends exactly once (seed ${seed})`, async () => {
    const random = seededRandom(seed);
    let number = 0;
    const record = () => ({
      text: `${random.below(40) === 0 ? "bad" : "good"} ${number++} ${"é".repeat(random.below(20))}`,
      label: random.pick(["a", "b"]),
      time: random.below(150),
    });
    const batches = Array.from({ length: 40 }, () => Array.from({ length: random.below(30) }, record));
    const limits = { records: 7, bytes: 200, recordOverhead: 5, oneLabel: true, spanMs: 100 };
    const accepted = [];
    const requests = [];
    const answer = async (records) => {
      requests.push(records);
      for (let turns = random.below(3); turns > 0; turns--) await new Promise(setImmediate);
      if (random.below(50) === 0) throw new DeliveryError("retry", "reset");
      if (records.some(({ text }) => text.startsWith("bad"))) throw new DeliveryError("never", "invalid");
      const refused = records.length > 3 ? random.below(20) : -1;
      accepted.push(...records.filter((_, index) => index !== refused).map(({ text }) => text));
      return records[refused] ? [{ index: refused, kind: "throttled", reason: "slow down" }] : [];
    };
    const { setAside, counters } = await deliver(batches, { limits, answer });

    const texts = (word) =>
      batches
        .flat()
        .map(({ text }) => text)
        .filter((text) => text.startsWith(word))
        .sort();
    assert.deepEqual(accepted.sort(), texts("good"));
    assert.deepEqual(setAside.sort(), texts("bad"));
    assert.equal(counters.sent, accepted.length);
    for (const records of requests) {
      const times = records.map(({ time }) => time);
      assert.ok(records.length <= 7 && records.reduce((sum, { text }) => sum + Buffer.byteLength(text) + 5, 0) <= 200);
      assert.ok(
        new Set(records.map(({ label }) => label)).size === 1 && Math.max(...times) - Math.min(...times) <= 100,
      );
    }
  });
}

test("a record that kills the sink while it is encoded is narrowed down and set aside", async () => {
  const batch = ["a", "b", "poison", "c"].map((text) => ({ text }));
  const accepted = [];
  const answer = (records) => {
    accepted.push(...records.map(({ text }) => text));
    return [];
  };
  // Each round stands for a sink's life: it notes where it would have died, and the next one is told.
  const poison = [];
  for (let life = 0; life < 3; life++) {
    accepted.length = 0;
    const guard = new Guard(undefined, [...poison]);
    const encoding = (records) => records.some(({ text }) => text === "poison") && poison.push(guard.spot);
    const { setAside } = await deliver([batch], { answer, guard, encoding });
    assert.deepEqual(setAside, life < 2 ? [] : ["poison"]);
  }
  assert.deepEqual([accepted, poison.length], [["a", "b", "c"], 2]);
});

test("the end of a backlog is sent without waiting out the interval", async () => {
  const batch = Array.from({ length: 10 }, () => ({ text: "x".repeat(100) }));
  let received = 0;
  const answer = (records) => {
    received += records.length;
    return [];
  };
  // The batches overfill the ring, and no request ever fills. An interval of a century has not passed since READ_AT.
  await deliver(Array(31).fill(batch), { limits: { intervalMs: 100 * 365 * 86_400_000 }, answer });
  assert.equal(received, 310);
});
