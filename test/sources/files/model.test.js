// Random histories of writes, rotations and restarts. Nothing foreign, mangled or repeated may arrive, and every line
// must, unless no evidence could lead to it and a loss that names its log was reported.
//
//   MODEL_SEEDS=2000          more histories
//   MODEL_SEED=17,40          only these
//   MODEL_SHRINK=1            cuts each failing history down; quicker with MODEL_PATIENCE_MS=3000
//   MODEL_TRACE=1             shows a failing history's bookmarks between its steps, and its files
import assert from "node:assert/strict";
import { test } from "node:test";
import { describePlan, planFrom, schemeOf, shrink } from "./model/plan.js";
import { dropRoot } from "./model/unprivileged.js";
import { play } from "./model/world.js";

const onWindows = process.platform === "win32";
const USUAL_SEEDS = onWindows ? 26 : 130;
/** Histories that each showed a different fault. Some count on a file staying open between reads, as it does not on Windows. */
const HARD_SEEDS = [
  278, 311, 407, 508, 613, 697, 728, 766, 785, 987, 1273, 1409, 1549, 1638, 1650, 1702, 1728, 1737, 1821, 1874, 2017,
  2056, 2179, 2350, 2742, 2911, 2964, 3407, 3457,
];
const { MODEL_SEEDS = USUAL_SEEDS, MODEL_SEED, MODEL_SHRINK, MODEL_TRACE } = process.env;
const SEEDS = MODEL_SEED?.split(",").map(Number) ?? [
  ...new Set([...Array.from({ length: Number(MODEL_SEEDS) }, (_, n) => n + 1), ...(onWindows ? [] : HARD_SEEDS)]),
];
/** A history is mostly waiting. */
const AT_ONCE = 10;

/** Describes how the seed fails, if it does. */
async function failureOf(seed) {
  let failure = await play(planFrom(seed));
  if (!failure) return undefined;
  if (MODEL_SHRINK) {
    await shrink(failure.plan, async (plan) => {
      const again = await play(plan);
      const isSame = again !== undefined && again.error.kind === failure.error.kind;
      if (isSame) failure = again;
      return isSame;
    });
  }
  const { error, plan, losses, trace } = failure;
  const reported = losses.map((loss) => `  reported: ${loss}`);
  const title = `MODEL_SEED=${seed} ${error.kind ? error.message : error.stack}`;
  return [title, describePlan(plan), ...reported, ...(MODEL_TRACE ? trace : [])].join("\n");
}

async function playAll() {
  await dropRoot();
  const failures = [];
  const seeds = SEEDS.values();
  const work = async () => {
    for (const seed of seeds) failures.push({ scheme: schemeOf(seed), text: await failureOf(seed) });
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return failures.filter(({ text }) => text);
}

let played;
for (const scheme of new Set(SEEDS.map(schemeOf))) {
  test(`every line arrives once, or its loss is reported: ${scheme}`, async () => {
    played ??= playAll();
    const failures = (await played).filter((failure) => failure.scheme === scheme);
    if (failures.length > 0) assert.fail(failures.map(({ text }) => text).join("\n\n"));
  });
}
