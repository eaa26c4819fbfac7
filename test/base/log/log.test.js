import assert from "node:assert/strict";
import { test } from "node:test";
import { logTo } from "#src/base/log/log.js";
import { Logger } from "#src/base/log/logger.js";
import { limitRepeats } from "#src/base/log/repeats.js";

function limited() {
  const clock = { now: 0, lines: [] };
  return {
    clock,
    log: limitRepeats(
      logTo((_level, message) => clock.lines.push(message)),
      () => clock.now,
    ),
  };
}

test("repeats are left out, and counted in the next one", () => {
  const { clock, log } = limited();
  for (const count of [1, 22, 333]) log.warn(`${count} refused`);
  log.error("another");
  clock.now = 30_000;
  log.warn("4 refused");
  assert.deepEqual(clock.lines, ["1 refused", "another", "4 refused (and 2 more like it)"]);
});

test("a flood of different messages is capped, and the cap is reported", () => {
  const { clock, log } = limited();
  for (let count = 1; count <= 150; count++) log.warn("x".repeat(count));
  clock.now = 30_000;
  log.warn("later");
  assert.deepEqual(clock.lines.slice(100), ["50 messages were left out of the log, as there were too many", "later"]);
});

function written(format, message) {
  const lines = [];
  const logger = new Logger({ level: "info", format, destination: { write: (line) => lines.push(line) } });
  logger.hide("hunter2-secret");
  logger.for({ actor: "web" }).warn(message);
  logger.for().debug("below the level");
  return lines.join("");
}

test("a JSON line names the actor, and holds no secret", () => {
  const { time, ...line } = JSON.parse(written("json", 'key hunter2-secret via http://me:pw@proxy/ "%s"'));
  assert.ok(Date.parse(time) > 0);
  assert.deepEqual(line, { level: "warn", actor: "web", msg: 'key [redacted] via http://[redacted]@proxy/ "%s"' });
});

test("a text line cannot drive the terminal", () => {
  assert.match(written("text", "file \x1b[2Jx.log"), /^\S+Z WARN {2}\[web\] file \?\[2Jx.log\n$/);
});
