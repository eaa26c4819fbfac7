import assert from "node:assert/strict";
import { test } from "node:test";
import { Pace } from "#src/delivery/pace.js";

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

test("the window widens for distance, but not when replies slow down under load", () => {
  const windowWith = (replyMs) => {
    const pace = new Pace(64, {}, noJitter);
    for (let reply = 0; reply < 100; reply++) pace.succeeded(0, replyMs(pace.window), true);
    return pace.window;
  };
  assert.equal(
    windowWith(() => 50),
    64,
  );
  assert.equal(
    windowWith((window) => window * 10),
    8,
  );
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
