import assert from "node:assert/strict";
import { test } from "node:test";
import { SpillWatch } from "#src/agent/supervisor/spill-policy.js";

/** The first time, in ticks of 50 ms up to 10 s, at which the watch asks for a spill. */
function spillsAt(observe) {
  const watch = new SpillWatch();
  const calm = { released: 0, empty: false, holdsAnotherBack: false, failing: false, restarts: 0 };
  for (let now = 0; now <= 10_000; now += 50) if (watch.shouldSpill({ ...calm, ...observe(now) }, now)) return now;
  return undefined;
}

test("records that only wait for their request to fill stay in memory", () => {
  assert.equal(
    spillsAt(() => ({})),
    undefined,
  );
});

test("a failing sink spills after a second, and at once if it holds another back", () => {
  assert.equal(
    spillsAt(() => ({ failing: true })),
    1000,
  );
  assert.equal(
    spillsAt(() => ({ failing: true, holdsAnotherBack: true })),
    0,
  );
  assert.equal(
    spillsAt(() => ({ failing: true, empty: true })),
    undefined,
  );
});

test("failures between which the sink gets on are no outage", () => {
  assert.equal(
    spillsAt((now) => ({ failing: true, released: Math.floor(now / 900) })),
    undefined,
  );
});

test("a sink that keeps crashing spills", () => {
  assert.equal(
    spillsAt((now) => ({ restarts: Math.floor(now / 1500) })),
    3000,
  );
});

test("holding another sink back spills a slow sink, but not one that is merely the slower of two", () => {
  assert.equal(
    spillsAt((now) => ({ holdsAnotherBack: now % 200 === 0, released: now * 1000 })),
    600,
  );
  assert.equal(
    spillsAt((now) => ({ holdsAnotherBack: true, released: now * 50_000 })),
    undefined,
  );
});
