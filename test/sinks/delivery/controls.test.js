// What takes seconds or minutes, on a simulated clock.
import assert from "node:assert/strict";
import { test } from "node:test";
import { seededRandom } from "#src/base/random.js";
import { Pace } from "#src/sinks/delivery/pace.js";
import { RequestSize } from "#src/sinks/delivery/request-size.js";
import { Suspects } from "#src/sinks/delivery/suspects.js";
import { Throttle } from "#src/sinks/delivery/throttle.js";
import { evenShard, steppedShard } from "../../support/aws/shard.js";

/** Sends an endless backlog for `seconds`, one request at a time. */
function throttled(take, seconds = 30) {
  const [throttle, pace] = [new Throttle(), new Pace(1, {})];
  const total = { sent: 0, taken: 0 };
  for (let now = 0; now < seconds * 1000; now = Math.max(now + 5, pace.notBefore)) {
    const count = Math.min(500, throttle.records);
    pace.sending(count, count, now, throttle.rate);
    let taken = 0;
    for (let record = 0; record < count; record++) if (take(now)) taken++;
    throttle.answered(taken, count - taken, now);
    total.sent += count;
    total.taken += taken;
  }
  return { ...total, throttle };
}

test("the rate fills a shard without flooding it, however the shard counts", () => {
  for (const rate of [100, 1000, 8000]) {
    for (const shard of [evenShard(rate), steppedShard(rate), ...(rate > 500 ? [evenShard(rate, rate / 5)] : [])]) {
      const { sent, taken } = throttled(shard);
      assert.ok(taken >= rate * 30 * 0.9 && sent <= taken * 1.5, `${taken} of ${sent} at ${rate} a second`);
    }
  }
});

test("the limit goes with the throttling, and refusals that come at any rate do not bring the sink to a halt", () => {
  const shard = evenShard(1000);
  assert.equal(throttled((now) => now > 5000 || shard(now), 10).throttle.rate, undefined);
  const random = seededRandom(1);
  for (const share of [0.1, 0.2, 0.3, 0.95]) {
    const { sent } = throttled(() => random.next() >= share, 30);
    assert.ok(sent > 30 * 100_000 * 0.4, `${sent} were sent with ${share} refused`);
  }
});

test("requests grow back after a timeout as far as replies are quick, and to their full size once the line is", () => {
  const size = new RequestSize(1 << 20, 20_000);
  let now = 0;
  const send = (bytesPerMs, requests) => {
    let timeouts = 0;
    for (let request = 0; request < requests; request++) {
      const [startedAt, tookMs] = [now, size.bytes / bytesPerMs];
      now += Math.min(tookMs, 20_000);
      if (tookMs < 20_000) size.succeeded(size.bytes, startedAt, now);
      else {
        size.failed("slow", size.bytes, now);
        timeouts++;
      }
    }
    return timeouts;
  };
  assert.deepEqual([send(50, 20), size.bytes], [1, 256 << 10]);
  assert.ok(send(50, 500) <= 12);
  assert.deepEqual([send(5000, 4), size.bytes], [0, 1 << 20]);
});

/** Seconds until `count` records that are always refused have been convicted, or undefined if an hour does not do it. */
function secondsToConvict(count, { hasWorked = true, ending = false, named = false, overtaken = false } = {}) {
  const selectionOf = (count) => ({ count, slice: (from, to) => selectionOf(to - from) });
  const suspects = new Suspects(hasWorked, () => ending);
  const fresh = [selectionOf(count)];
  if (overtaken) suspects.delivered(selectionOf(1), 0.5, 0.5);
  for (let now = 0; now < 3_600_000; ) {
    const selection = suspects.next(now, true, () => fresh.pop());
    if (selection) suspects.refused(selection, named, now, ++now);
    else if (suspects.empty) return Math.floor(now / 10_000) * 10;
    else now = suspects.dueAt(now);
  }
}

test("with no record to follow them, a few are convicted in time, but only if something speaks for the destination", () => {
  const cases = {
    one: secondsToConvict(1),
    several: secondsToConvict(12),
    severalInADrain: secondsToConvict(12, { ending: true }),
    many: secondsToConvict(100, { ending: true }),
    manyButALaterRequestWasTaken: secondsToConvict(100, { overtaken: true }),
    nothingEverWorked: secondsToConvict(1, { hasWorked: false }),
    namedByTheService: secondsToConvict(100, { hasWorked: false, named: true }),
  };
  const never = { many: undefined, nothingEverWorked: undefined };
  assert.deepEqual(cases, {
    one: 20,
    several: 300,
    severalInADrain: 20,
    manyButALaterRequestWasTaken: 20,
    namedByTheService: 20,
    ...never,
  });
});
