import assert from "node:assert/strict";
import { test } from "node:test";
import { factsOf } from "#src/sources/files/bookmark.js";

test("on a volume that keeps no change time, the time of the last write stands in", () => {
  const changed = (ctimeNs) => factsOf({ dev: 1n, ino: 2n, mtimeNs: 1_700_000_000_000_000_000n, ctimeNs }).changed;
  assert.equal(changed(1_240_428_288_000_000_000n), 1_700_000_000_000);
  assert.equal(changed(1_600_000_000_000_000_000n), 1_600_000_000_000);
});
