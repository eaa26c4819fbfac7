import assert from "node:assert/strict";
import { test } from "node:test";
import { afterDeath, NO_HISTORY } from "#src/agent/supervisor/restart-policy.js";

const QUICK = { ranMs: 10, progressed: false, spot: undefined };

function live(deaths) {
  let history = NO_HISTORY;
  const delays = deaths.map((death) => {
    const next = afterDeath(history, { ...QUICK, ...death });
    history = next.history;
    return next.delayMs;
  });
  return { delays, poison: history.poison };
}

test("the first restart is at once, and the delay doubles up to a cap", () => {
  assert.deepEqual(live(Array(11).fill({})).delays, [0, 25, 50, 100, 200, 400, 800, 1600, 3200, 5000, 5000]);
  assert.equal(live(Array(2000).fill({})).delays.at(-1), 5000);
});

test("progress, or staying up, resets the delay", () => {
  assert.deepEqual(live([{}, {}, {}, { progressed: true }, {}, { ranMs: 2000 }]).delays, [0, 25, 50, 0, 25, 0]);
});

test("a record is poison after two deaths on it, though a kill comes between them", () => {
  assert.deepEqual(live([{ spot: [1, 2] }, { spot: [1, 3] }, { spot: [2, 3] }]).poison, []);
  assert.deepEqual(live([{ spot: [1, 2] }, {}, { spot: [1, 2] }]).poison, [[1, 2]]);
});
