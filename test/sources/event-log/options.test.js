import assert from "node:assert/strict";
import { test } from "node:test";
import { windowsEventLogSource } from "#src/sources/event-log/index.js";
import { needsOf } from "#src/sources/event-log/needs.js";
import { isOwnAudit } from "#src/sources/event-log/own-events.js";
import { nextDelay } from "#src/sources/event-log/pace.js";
import { optionsOf, pollingOptionsOf } from "./support.js";

function errorsOf(options) {
  const errors = [];
  windowsEventLogSource.check(options, { error: (key, reason) => errors.push(`${key}: ${reason}`) });
  return errors;
}

test("Timestamp needs a time that can be read", () => {
  const at = (InitialPositionTimestamp) =>
    errorsOf(optionsOf({ InitialPosition: "Timestamp", InitialPositionTimestamp }));
  assert.deepEqual(at("2024-03-05 08:00"), []);
  assert.deepEqual(at(undefined), ["InitialPosition: Timestamp needs an InitialPositionTimestamp"]);
  assert.deepEqual(at("soon"), ['InitialPositionTimestamp: "soon" is not a date and time']);
});

test("filter names ignore case but not spaces", () => {
  const { check } = windowsEventLogSource.options.CustomFilters;
  check("excludeOwnSecurityEvents;");
  assert.throws(() => check("ExcludeOwnSecurityEvents; ExcludeOwnSecurityEvents"), /no filter named " Exclude/);
});

test("an audit is the agent's own only with its path and its process id", () => {
  const own = (...data) => isOwnAudit(data, "C:\\Program Files\\nodejs\\node.exe", 812);
  const path = ["string", "\\device\\harddiskvolume2\\program files\\nodejs\\node.exe"];
  assert.equal(own(["unsignedLong", "812"], null, path), true);
  assert.equal(own(["unsignedLong", "816"], path), false);
  assert.equal(own(["unsignedLong", "812"], ["string", "C:\\Temp\\node.exe"]), false);
  assert.equal(own(["string", "C:\\Amazon\\awskinesistap.EXE"]), true);
});

test("the polling delay halves when busy and doubles when not, within its bounds", () => {
  const after = (delay, found) => nextDelay(delay, found, pollingOptionsOf());
  assert.deepEqual([after(400, 1000), after(400, 999), after(150, 5000), after(4000, 0)], [200, 800, 100, 5000]);
});

test("the parts to render follow the formats, templates and pipes", () => {
  const parts = (options, ...consumers) =>
    Object.entries(
      needsOf(
        options,
        consumers.map((consumer) => ({ templates: [], examines: false, ...consumer })),
      ),
    )
      .flatMap(([part, needed]) => (needed ? part : []))
      .join(" ");
  const withData = optionsOf({ IncludeEventData: true });
  assert.equal(parts(withData, { format: "xml2" }), "xml");
  assert.equal(parts(withData, { format: "xml2", examines: true }), "message keywordNames data xml");
  assert.equal(parts(withData, { format: "xml2", templates: ["{_RECORD}"] }), "message xml");
  assert.equal(parts(withData, { format: "" }, { format: "json" }), "message keywordNames data");
  assert.equal(parts(withData, { format: "", templates: ["{$EventData}{$Xml}"] }), "message data xml");
  assert.equal(parts(optionsOf({ EventDataByName: true }), { format: "", templates: ["{$User}"] }), "message xml");
  assert.equal(parts(pollingOptionsOf(), { format: "", templates: ["{$ThreadId}"] }), "message levelName details");
});
