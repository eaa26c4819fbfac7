// Needs real Windows, and no stand-in. It leaves two events in the Application log.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { systemDll } from "#src/platform/win32/dll.js";
import { checked } from "#src/platform/win32/errors.js";
import { Site } from "../support/agent.js";

const EVENTLOG_WARNING_TYPE = 2;

function report(provider, eventId, ...strings) {
  const bind = systemDll("advapi32");
  const source = checked("RegisterEventSource", bind("void *RegisterEventSourceW(str16, str16)")(null, provider));
  const reportEvent = bind("int ReportEventW(void *, uint16, uint16, uint32, void *, uint16, uint32, str16 *, void *)");
  checked(
    "ReportEvent",
    reportEvent(source, EVENTLOG_WARNING_TYPE, 0, eventId, null, strings.length, 0, strings, null),
  );
  bind("int DeregisterEventSource(void *)")(source);
}

test("events written to the Application log are read back, once each", {
  skip: process.platform !== "win32",
}, async (t) => {
  const provider = `Tailrace test ${randomUUID()}`;
  const source = {
    Id: "source",
    SourceType: "WindowsEventLogSource",
    LogName: "Application",
    Query: `*[System/Provider/@Name='${provider}']`,
    IncludeEventData: true,
  };
  const site = new Site(t).configure({
    Sources: [source],
    Sinks: [{ Id: "sink", SinkType: "Console", Format: "json" }],
    Pipes: [{ Id: "pipe", SourceRef: "source", SinkRef: "sink" }],
  });
  const drained = async () =>
    (await site.drain()).stdout
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  assert.deepEqual(await drained(), []);

  for (const eventId of [41, 42]) {
    report(provider, eventId, "één", "two");
    const found = (await drained()).map((e) => [e.EventId, e.LevelDisplayName, e.LogName, e.ProviderName, e.EventData]);
    assert.deepEqual(found, [[eventId, "Warning", "Application", provider, ["één", "two"]]]);
  }
});
