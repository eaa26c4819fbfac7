import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { tailrace } from "../support/agent.js";
import { tempDir } from "../support/temp.js";

test("away from Windows the self-check tries files and the queue, and cleans up", {
  skip: process.platform === "win32",
}, async () => {
  const TMPDIR = tempDir();
  const { code, stdout } = await tailrace(["self-check"], { env: { TMPDIR } });
  assert.match(stdout, /^CHECK .*\nRotated log +ok +6000 lines .*\nQueue +ok +grew to 64.*\n$/);
  assert.deepEqual([code, readdirSync(TMPDIR)], [0, []]);
});
