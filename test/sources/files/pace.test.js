import assert from "node:assert/strict";
import { test } from "node:test";
import { Pace } from "#src/sources/files/pace.js";

test("rests grow while no log rotates, and are short after a rotation, a long quiet or a flood", () => {
  const pace = new Pace();
  const rests = [
    [100, -Infinity, 1000],
    [200, -Infinity, 6000],
    [300, 6500, 7000],
    [400, 6500, 16_500],
    [400 + (30 << 20), 6500, 17_500],
    [500 + (30 << 20), 6500, 60_000],
  ].map((look) => pace.restMs(...look));
  assert.deepEqual(rests, [0, 500, 50, 1000, 100, 0]);
});
