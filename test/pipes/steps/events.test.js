import assert from "node:assert/strict";
import { test } from "node:test";
import { consumerOf } from "#src/runtime/flow/consumer.js";
import { IN } from "#src/sources/etw/schema.js";
import { needsOf } from "#src/sources/event-log/needs.js";
import { parseXml } from "#src/sources/event-log/xml-tree.js";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";
import { header, u32, wide } from "../../sources/etw/support.js";
import { pollingOptionsOf } from "../../sources/event-log/support.js";
import { detect, mask, parse, remove, rename, set, stepped } from "./support.js";

function batchOf(record, label, detail) {
  const builder = new BatchBuilder();
  builder.add(record, { label });
  return Batch.from(builder.finish({ readAt: 0, detail }));
}

const USER = "o'hush&co@example.org";
const EVENT = batchOf(
  JSON.stringify({
    ...{ provider: "Acme", eventId: 4625, level: 4, task: 7, opcode: 0, recordId: "9", channel: "Security" },
    ...{ time: { epochMs: 0, ticks: 0, kind: "utc" }, computer: "web1", user: "S-1-5-18", levelName: "Information" },
    message: `Logon of ${USER} failed, type=3`,
    data: [
      ["string", USER],
      ["int", "3"],
    ],
    xml: `<Event><EventData><Data Name='User'>${USER.replace("&", "&amp;")}</Data><Data Name='Type'>3</Data></EventData></Event>`,
  }),
);
const POLLING = { SourceType: "WindowsEventLogPollingSource", LogName: "Security", EventDataByName: true };
const TEMPLATE = "{_record} {$User} {$EventData} {$Properties} {$Description} {$Xml} {$who}";
const SINKS = [{}, { Format: "json" }, { Format: "xml" }, { Format: "sushi" }, { TextDecoration: TEMPLATE }];
const WINDOWS_XML = [{ Format: "xml2" }, { Format: "RenderedXml" }];

async function assertHidden(source, batch, steps, sinks) {
  for (const sink of sinks) {
    const run = (some) => stepped(source, some, batch, { ...sink, PartitionKey: TEMPLATE });
    assert.match((await run([])).records[0], /hush/);
    const { records, labels } = await run(steps);
    assert.doesNotMatch(records[0] + labels[0], /hush/, JSON.stringify([steps, sink]));
    if (/xml/i.test(sink.Format)) assert.ok(parseXml(records[0]), records[0]);
    if (sink.Format === "json") JSON.parse(records[0]);
  }
}

test("what is hidden in an event's data is gone from its message, its XML and every other name for it", async () => {
  for (const steps of [
    [remove("EventData.User")],
    [remove("User")],
    [remove("EventData")],
    [mask(".+", ["User"], "<&>")],
    [mask("(?<=of )\\S+", ["Description"])],
    [rename("EventData.User", "who"), remove("who")],
    [parse(undefined, "regex", "of (?<who>\\S+)"), remove("who")],
  ]) {
    await assertHidden(POLLING, EVENT, steps, SINKS);
  }
  for (const step of [mask("hush", undefined, "<'>"), mask("(?<=Logon of )\\S+")]) {
    await assertHidden(POLLING, EVENT, [step], [...SINKS, ...WINDOWS_XML]);
  }
});

test("an event's edits show in its own forms", async () => {
  const steps = [
    { Type: "Keep", When: { Field: "Id", Equals: 4625 } },
    remove("MachineName", "UserId"),
    set("env", "prod"),
    set("Type", "x"),
  ];
  const [text, json, xml, sushi] = await Promise.all(
    SINKS.map(async (sink) => (await stepped(POLLING, steps, EVENT, sink)).records[0]),
  );
  assert.equal(text, `[Security] [Information] [4625] [Acme] [] [Logon of ${USER} failed, type=3] env=prod`);
  assert.match(json, /"EventData":\{"User":".*","Type":"x"\},"env":"prod"\}$/);
  assert.match(xml, /<Data Name="Type">x<\/Data>\s*<\/EventData>\s*<env>prod<\/env>\s*<\/EventInfo>/);
  assert.equal(JSON.parse(sushi).env, "prod");
  for (const record of [json, xml, sushi]) assert.doesNotMatch(record, /web1|S-1-5/);
});

test("the source renders what only a step reads", () => {
  const Steps = [{ Type: "Keep", When: { Field: "TaskDisplayName", Exists: true } }, set("a", "{$Xml}")];
  const consumer = consumerOf({
    pipe: { type: "Pipe", options: { Steps } },
    sink: { type: "Console", options: { Format: "sushi" } },
  });
  const { taskName, xml, keywordNames } = needsOf(pollingOptionsOf(), [consumer]);
  assert.deepEqual([taskName, xml, keywordNames], [true, true, true]);
});

test("an ETW event's payload and message are hidden together", async () => {
  const fields = [
    { index: 0, name: "User", inType: IN.UnicodeString },
    { index: 1, name: "Size", inType: IN.UInt32 },
  ];
  const schema = JSON.stringify({ provider: "Acme", message: "%1 sent %2", fields });
  const batch = batchOf(Buffer.concat([header(), wide("hush@example.org"), u32(7)]), schema, {
    machineName: "web1",
    startedAt: 0,
  });
  const source = { SourceType: "WindowsETWEventSource", ProviderName: "Acme" };
  const sinks = [
    {},
    { Format: "json" },
    { Format: "xml" },
    { TextDecoration: "{$Payload.User} {$Payload} {$FormattedMessage}" },
  ];
  for (const step of [remove("Payload.User"), detect("Email"), detect("Email", ["FormattedMessage"])]) {
    await assertHidden(source, batch, [step], sinks);
  }
  const steps = [{ Type: "Keep", When: { Field: "Level", Below: 5 } }, remove("Payload.User", "Level")];
  assert.deepEqual(
    (await stepped(source, steps, batch, { TextDecoration: "{$Level}|{$Payload.Size}|{$FormattedMessage}" })).records,
    ["|7| sent 7"],
  );
  assert.match(
    (await stepped(source, steps, batch, { Format: "xml" })).records[0],
    /<Payload><Field Name="Size">7<\/Field><\/Payload><\/EtwEvent>$/,
  );
});
