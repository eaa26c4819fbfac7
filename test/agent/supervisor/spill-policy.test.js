import assert from "node:assert/strict";
import { test } from "node:test";
import { Ages, SpillWatch } from "#src/agent/supervisor/spill-policy.js";

/** The first time, in ticks of 50 ms up to 10 s, at which the watch asks for a spill. */
function spillsAt(observe) {
  const watch = new SpillWatch();
  const calm = { written: 0, released: 0, holdsAnotherBack: false, failing: false };
  for (let now = 0; now <= 10_000; now += 50) if (watch.shouldSpill({ ...calm, ...observe(now) }, now)) return now;
  return undefined;
}

/** A ring whose records each stay `waitMs`. */
const flowing = (now, waitMs, bytesPerMs = 1) => ({
  written: (now + 1) * bytesPerMs,
  released: Math.max(0, now + 1 - waitMs) * bytesPerMs,
});

test("records spill by their age, though the sink reports no failure and keeps getting on", () => {
  assert.equal(
    spillsAt(() => ({ written: 100 })),
    2500,
  );
  assert.equal(
    spillsAt((now) => ({ written: 100_000, released: now })),
    2500,
  );
  assert.equal(
    spillsAt((now) => ({ written: now + 1, released: now >> 1 })),
    5000,
  );
});

test("a ring that is never empty stays in memory while each record is young", () => {
  assert.equal(
    spillsAt((now) => flowing(now, 2000)),
    undefined,
  );
  assert.equal(
    spillsAt((now) => ({ ...flowing(now, 1000), failing: true })),
    undefined,
  );
});

test("ages hold where positions wrap", () => {
  const ages = new Ages();
  ages.oldestMs(2 ** 31 - 10, 2 ** 31 - 20, 0);
  ages.oldestMs(-(2 ** 31) + 10, 2 ** 31 - 20, 100);
  assert.equal(ages.oldestMs(-(2 ** 31) + 10, 2 ** 31 - 15, 300), 300);
  assert.equal(ages.oldestMs(-(2 ** 31) + 10, -(2 ** 31), 300), 200);
  assert.equal(ages.oldestMs(-(2 ** 31) + 10, -(2 ** 31) + 10, 300), 0);
});

test("holding another sink back spills a failing or slow sink, but not one that is merely the slower of two", () => {
  assert.equal(
    spillsAt(() => ({ written: 100, failing: true, holdsAnotherBack: true })),
    0,
  );
  assert.equal(
    spillsAt((now) => ({ ...flowing(now, 100, 1000), holdsAnotherBack: now % 200 === 0 })),
    600,
  );
  assert.equal(
    spillsAt((now) => ({ ...flowing(now, 100, 50_000), holdsAnotherBack: true })),
    undefined,
  );
});
