import assert from "node:assert/strict";
import { test } from "node:test";
import { Pace } from "#src/sinks/delivery/pace.js";

const noJitter = () => 1;

test("back-off doubles to a cap for ever, and a success ends it", () => {
  const pace = new Pace(64, {}, noJitter);
  const delays = Array.from({ length: 2000 }, (_, round) => {
    const now = round * 10_000;
    pace.failed("retry", now, now);
    return pace.notBefore - now;
  });
  assert.deepEqual([...delays.slice(0, 8), delays.at(-1)], [50, 100, 200, 400, 800, 1600, 3000, 3000, 3000]);
  assert.equal(pace.window, 1);
  pace.succeeded(0, 1, true);
  assert.deepEqual([pace.notBefore, pace.window], [-Infinity, 2]);
});

test("requests that fail together count as one failure", () => {
  const pace = new Pace(64, {}, noJitter);
  for (const now of [10, 11, 12, 13]) pace.failed("throttled", 0, now);
  assert.deepEqual([pace.notBefore, pace.window], [60, 2]);
});

test("the window widens for distance, but not for a service nearby, one that is queueing, or a busy thread", () => {
  const windowWith = (replyMs, busy = false) => {
    const pace = new Pace(64, {}, noJitter, () => busy);
    for (let reply = 0; reply < 200; reply++) pace.succeeded(0, replyMs(pace.window, reply), true);
    return pace.window;
  };
  const cases = {
    far: windowWith(() => 50),
    uneven: windowWith((_, reply) => (reply % 10 === 0 ? 12 : 90)),
    nearby: windowWith(() => 3),
    queueing: windowWith((window) => window * 50),
    busy: windowWith(() => 50, true),
  };
  assert.deepEqual(cases, { far: 64, uneven: 64, nearby: 4, queueing: 11, busy: 4 });
});

test("the slowest of the rate limits sets the pace", () => {
  const pace = new Pace(1, { RecordsPerSecond: 100, BytesPerSecond: 1000, RequestsPerSecond: 4 });
  const waits = [
    [50, 1],
    [1, 2000],
    [1, 1],
  ].map(([records, bytes]) => {
    const before = Math.max(0, pace.notBefore);
    pace.sending(records, bytes, before + 20);
    return pace.notBefore - before;
  });
  assert.deepEqual(waits, [500, 2000, 250]);
});
