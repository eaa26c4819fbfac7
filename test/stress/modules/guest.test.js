import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";
import { passed, stress } from "../stress.js";

const summary = ({ gaps, findings, deaths, module }) => JSON.stringify({ gaps, findings, deaths, module });

for (const role of ["step", "sink", "source"]) {
  test(`an unruly ${role} under faults harms no other flow, and loses nothing of its own`, async () => {
    const faults = { faults: ["sigkill", "outage", "rotate"], kills: 1, chaos: "kill,throw:700" };
    const result = await stress({ seed: 6, seconds: 4, rate: 2000, ...faults, module: { file: "unruly", role } });
    assert.ok(passed(result), summary(result));
    assert.equal(result.module.setAside > 0, role !== "source");
  });
}

test("a user's own module gets its options and lines, and what it cannot take is counted", async () => {
  const file = put(
    join(tempDir(), "mine.mjs"),
    "export default ({ Bad }) => ({ send(records) { if (records.includes(Bad)) throw { permanent: true }; } });",
  );
  const lines = put(join(tempDir(), "lines.txt"), ["good", "bad", ...Array(500).fill("good")].join("\n"));
  const module = { file, role: "sink", options: { Bad: "bad" }, lines };
  const result = await stress({ seed: 7, seconds: 2, rate: 2000, faults: [], module });
  assert.ok(passed(result), summary(result));
  assert.deepEqual([result.module.setAside, result.module.arrived], [1, result.module.written - 1]);
  assert.equal(passed({ ...result, module: { ...result.module, lost: 1 } }), false);
});
