import assert from "node:assert/strict";
import { test } from "node:test";
import { waitUntil } from "#src/base/bounded-waits.js";
import { seededRandom } from "#src/base/random.js";
import { DeliveryError } from "#src/contracts/destination.js";
import { Guard } from "#src/contracts/guard.js";
import { Batch } from "#src/transport/batch/batch.js";
import { startEngine } from "./harness.js";

const READ_AT = 1000;
const until = async (holds) => assert.ok(await waitUntil(holds, 60_000), String(holds));
const recordsOf = (count, prefix, label) =>
  Array.from({ length: count }, (_, at) => ({ text: `${prefix} ${at}`, label }));
const textsOf = (records) => records.map(({ text }) => text);

/** Writes `batches` of `{ text, label, time }` through a ring, and returns once all are acknowledged. */
async function deliver(batches, settings) {
  const { engine, live, setAside, counters } = startEngine({ readAt: READ_AT, ...settings });
  for (const records of batches) void live.write(records);
  await live.emptied();
  await engine.stop(0);
  return { setAside, counters: counters.read() };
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
  const strikes = [];
  for (let life = 0; life < 4; life++) {
    accepted.length = 0;
    const guard = new Guard();
    const encoding = (records) =>
      records.some(({ text }) => text === "poison") &&
      strikes.push({ spot: guard.spot, at: 0, sent: life === 2 ? 3 : life });
    const { setAside } = await deliver([batch], { answer, guard, strikes: [...strikes], encoding });
    assert.deepEqual(setAside, life < 3 ? [] : ["poison"]);
  }
  assert.deepEqual([accepted, strikes.length], [["a", "b", "c"], 3]);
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

test("a long run of bad records is set aside, and those behind it arrive", async (t) => {
  const accepted = [];
  const answer = (records) => {
    if (records.some(({ text }) => text.startsWith("bad"))) throw new DeliveryError("never", "invalid");
    accepted.push(...textsOf(records));
    return [];
  };
  const [bad, good] = [recordsOf(600, "bad"), recordsOf(300, "good")];
  const { engine, live, setAside } = startEngine({ answer, ringBytes: 1 << 18 });
  t.after(() => engine.stop(0));
  await live.write([...bad, ...good]);
  // The log goes on, and each line that is taken is evidence.
  for (let line = 0; setAside.length < bad.length; line++) {
    good.push({ text: `later ${line}` });
    await live.write(good.slice(-1));
    await until(() => accepted.includes(`later ${line}`));
  }
  await live.emptied();
  assert.deepEqual([setAside.sort(), accepted.sort()], [textsOf(bad).sort(), textsOf(good).sort()]);
});

test("an outage that begins while a bad record is hunted costs no good one", async () => {
  let requests = 0;
  const answer = (records) => {
    const down = ++requests > 2 && requests < 45;
    if (down || records.some(({ text }) => text === "bad 0")) throw new DeliveryError("never", "invalid");
    return [];
  };
  const batch = [...recordsOf(150, "good"), ...recordsOf(1, "bad"), ...recordsOf(49, "later")];
  const { setAside, counters } = await deliver([batch], { answer, options: { MaxInFlight: 1 } });
  assert.deepEqual([setAside, counters.sent], [["bad 0"], 199]);
});

test("records that move to the queue in mid-request arrive once, and still wait for a request to fill", async (t) => {
  const requests = [];
  const replies = [];
  const answer = (records) => requests.push(textsOf(records)) && new Promise((resolve) => replies.push(resolve));
  const sink = startEngine({ answer, limits: { records: 4, intervalMs: 3_600_000 } });
  t.after(() => sink.engine.stop(0));
  await sink.live.write(recordsOf(10, "early"));
  await until(() => requests.length === 2);

  const { payload } = sink.live.input.held[0].frame;
  sink.engine.detach(sink.live.input);
  const queued = Batch.from(new Batch(payload));
  replies[0]([]);
  await until(() => sink.counters.read().requestsSucceeded === 1);
  assert.equal(sink.counters.read().sent, 0, "the queue still has them, and a crash now would send them again");
  const backlog = sink.feed();
  await backlog.write(queued);
  replies[1]([]);
  await until(() => sink.counters.read().sent === 8);
  await backlog.write(recordsOf(2, "late"));
  await until(() => requests.length === 3);
  replies[2]([]);
  await backlog.emptied();
  assert.deepEqual(requests[2], ["early 8", "early 9", "late 0", "late 1"]);
  assert.deepEqual([requests.length, sink.counters.read().sent], [3, 12]);
});

/** A sink that refuses the labels in `denied`, and keeps what it takes in `accepted`. */
function denying(t, ...labels) {
  const [denied, accepted] = [new Set(labels), []];
  const answer = (records) => {
    const [{ label }] = records;
    if (denied.has(label)) throw new DeliveryError("fix", `stream ${label} is denied`, "label");
    accepted.push(...textsOf(records));
    return [];
  };
  const sink = startEngine({ answer, limits: { oneLabel: true } });
  t.after(() => sink.engine.stop(0));
  return Object.assign(sink, { denied, accepted });
}

test("blocked labels wait alone, with more records than the rings hold, and each goes on when it is mended", async (t) => {
  const sink = denying(t, "a", "b");
  const batches = Array.from({ length: 60 }, (_, at) =>
    [..."abc"].flatMap((label) => recordsOf(10, label + at, label)),
  );
  const expected = (labels) => textsOf(batches.flat().filter(({ label }) => labels.includes(label))).sort();
  for (const batch of batches) void sink.live.write(batch);
  await sink.live.emptied();
  assert.deepEqual(sink.accepted.toSorted(), expected("c"));
  assert.match(sink.problem, /2 streams are waiting.*stream a is denied/);

  sink.denied.delete("b");
  await until(() => sink.accepted.length >= 1200);
  assert.deepEqual(sink.accepted.toSorted(), expected("bc"));
  assert.match(sink.problem, /one stream.*stream a is denied/);

  sink.denied.clear();
  await until(() => sink.accepted.length >= 1800);
  await sink.postponed.emptied();
  assert.deepEqual(
    [sink.accepted.toSorted(), sink.counters.read().sent, sink.problem],
    [expected("abc"), 1800, undefined],
  );
});

test("a blocked label's records stay in their ring while they cannot be postponed", async (t) => {
  const sink = denying(t, "a");
  sink.hasRoom = false;
  await sink.live.write([...recordsOf(2, "a", "a"), ...recordsOf(2, "b", "b")]);
  await until(() => /stream a is denied.*no room/.test(sink.problem) && sink.accepted.length === 2);
  assert.equal(sink.live.input.held.length, 1);
  sink.denied.clear();
  await sink.live.emptied();
  assert.deepEqual(sink.accepted, ["b 0", "b 1", "a 0", "a 1"]);
});

test("the time for which a source let records gather counts towards the interval", async () => {
  const intervalMs = 3_600_000;
  const { engine, live, counters } = startEngine({ limits: { intervalMs }, answer: () => [] });
  await live.write(recordsOf(1, "fresh"));
  engine.pump();
  assert.equal(counters.get("requests"), 0);
  await live.write(recordsOf(1, "gathered"), intervalMs);
  await until(() => counters.get("sent") === 2);
  await engine.stop(0);
});
