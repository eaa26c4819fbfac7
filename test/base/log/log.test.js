import assert from "node:assert/strict";
import { test } from "node:test";
import { logTo } from "#src/base/log/log.js";
import { Logger } from "#src/base/log/logger.js";
import { limitRepeats } from "#src/base/log/repeats.js";
import { redactValue } from "#src/base/redact.js";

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
  assert.match(written("text", "file \x1b[2J\nx.log"), /^\S+Z WARN {2}\[web\] file \\u001b\[2J\\nx.log\n$/);
});

test("nor can a JSON line, which keeps its value", () => {
  const line = written("json", "a\u009b2Jb\u2028");
  assert.match(line, /^[ -~]+\n$/);
  assert.equal(JSON.parse(line).msg, "a\u009b2Jb\u2028");
});

test("a login is blanked however it is spelt, and other text with an @ is not", () => {
  const shown = (message) => JSON.parse(written("json", message)).msg;
  for (const login of ["me:p@ss", "me:p/s#s?", 'me:p"ss', "CORP\\me:pass", "me@corp.test:pass", "me:12"]) {
    assert.equal(shown(`"http://${login}@proxy:8080" is bad`), '"http://[redacted]@proxy:8080" is bad');
    assert.equal(shown(`"${login}@proxy:8080" is bad`), '"[redacted]@proxy:8080" is bad');
  }
  for (const text of ["C:\\logs\\a@b.log", "arn:aws:iam::1:role/a@b", "https://host:8443/a@b", "to: me@corp.test"]) {
    assert.equal(shown(text), text);
    assert.equal(redactValue(text.replace("to: ", "")), text.replace("to: ", ""));
  }
  assert.equal(redactValue("http://me:two words@proxy"), "http://[redacted]@proxy");
});
