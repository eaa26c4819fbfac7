import assert from "node:assert/strict";
import { test } from "node:test";
import { assess } from "#src/agent/supervisor/health.js";

const CALM = {
  offered: 0,
  done: 0,
  busy: false,
  patienceMs: 0,
  failing: false,
  passed: 0,
  setAside: 0,
  losses: 0,
  patternTimeouts: 0,
};

/** The changes of verdict over ten minutes, as "second: ailments". */
function verdicts(readingAt) {
  const changes = [];
  let vitals;
  for (let second = 0; second <= 600; second++) {
    const before = vitals?.ailments.join() ?? "";
    vitals = assess(vitals, { ...CALM, at: second * 1000, ...readingAt(second) });
    if (vitals.ailments.join() !== before) changes.push(`${second}: ${vitals.ailments.join() || "healthy"}`);
  }
  return changes;
}

/** Work that comes and goes at these rates a second, after a first heap of it. */
const flow = (heap, inRate, outRate) => (second) => {
  const offered = heap + inRate * second;
  const done = Math.min(offered, outRate * second);
  const oldestCameAt = done < heap ? 0 : (done - heap) / inRate;
  return {
    offered,
    done,
    passed: done,
    busy: offered > done,
    lagMs: offered > done ? (second - oldestCameAt) * 1000 : 0,
  };
};

test("a quiet log, a steady flow and a shrinking backlog are healthy", () => {
  for (const reading of [() => ({}), flow(0, 100, 100), flow(50, 100, 100), flow(1e6, 0, 10), flow(1e6, 100, 101)]) {
    assert.deepEqual(verdicts(reading), []);
  }
});

test("so is a sink that gathers records for as long as its config says", () => {
  for (const interval of [4, 60, 300]) {
    const gathering = (second) => ({
      offered: second,
      done: second - (second % interval),
      busy: true,
      lagMs: (second % interval) * 1000,
      patienceMs: interval * 1000,
    });
    assert.deepEqual(verdicts(gathering), []);
  }
});

test("so are one burst that is worked off, and failures between which work gets done", () => {
  const burst = (second) => (second < 100 ? {} : flow(10_000, 10, 50)(second - 100));
  assert.deepEqual(verdicts(burst), []);
  assert.deepEqual(
    verdicts((second) => ({ ...flow(1e6, 0, 10)(second - (second % 2)), failing: true })),
    [],
  );
});

test("work that stands still turns bad after 20 s beyond its patience, or 3 s with a known cause, until it moves", () => {
  const still = (more) => (second) => ({ offered: 1, busy: second >= 10 && second < 200, ...more(second) });
  assert.deepEqual(verdicts(still(() => ({}))), ["29: stalled", "200: healthy"]);
  assert.deepEqual(verdicts(still(() => ({ patienceMs: 60_000 }))), ["89: stalled", "200: healthy"]);
  assert.deepEqual(verdicts(still((second) => ({ patienceMs: 60_000, failing: second >= 70 }))), [
    "72: stalled",
    "200: healthy",
  ]);
});

test("a backlog that keeps growing turns bad, though work gets done, and good within 20 s of shrinking", () => {
  assert.deepEqual(verdicts(flow(0, 100, 5)), ["20: behind"]);
  assert.deepEqual(verdicts(flow(0, 100, 90)), ["100: behind"]);
  const recovering = (second) =>
    second < 100 ? flow(0, 100, 50)(second) : { ...flow(5000, 100, 105)(second - 100), lagMs: 50_000 };
  assert.deepEqual(verdicts(recovering), ["20: behind", "118: healthy"]);
});

test("setting everything aside is bad until a record passes; the odd bad record is not", () => {
  assert.deepEqual(
    verdicts((second) => ({ setAside: Math.min(second, 50), passed: second < 100 ? 0 : 1 })),
    ["3: setting aside", "100: healthy"],
  );
  assert.deepEqual(
    verdicts((second) => ({ setAside: second, passed: 5 })),
    ["10: setting aside"],
  );
  assert.deepEqual(
    verdicts((second) => ({ setAside: second, passed: 1 + (second >> 2) })),
    [],
  );
});

test("a loss shows for five minutes, and a pattern without an answer for one", () => {
  assert.deepEqual(
    verdicts((second) => ({ losses: second < 10 ? 0 : 1 })),
    ["10: loss", "310: healthy"],
  );
  assert.deepEqual(
    verdicts(() => ({ losses: 1 })),
    ["0: loss", "300: healthy"],
  );
  assert.deepEqual(
    verdicts((second) => ({ patternTimeouts: second < 10 ? 0 : 1 })),
    ["10: pattern", "70: healthy"],
  );
});
