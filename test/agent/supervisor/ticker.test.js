import assert from "node:assert/strict";
import { test } from "node:test";
import { tickMsFor } from "#src/agent/supervisor/ticker.js";
import { untilGrid } from "#src/base/grid.js";

test("the neediest node sets the time to the next tick", () => {
  assert.deepEqual([[], ["resting", "flowing"], ["flowing", "urgent", "resting"]].map(tickMsFor), [500, 250, 50]);
});

test("chores of different periods fall together, and an early timer does not run one twice", () => {
  assert.deepEqual([untilGrid(250, 1400), untilGrid(500, 1400), untilGrid(250, 1499)], [100, 100, 251]);
});
