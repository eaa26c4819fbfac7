import assert from "node:assert/strict";
import { test } from "node:test";
import { diagnose } from "#src/sources/event-log/diagnose.js";
import { importBookmark } from "#src/sources/event-log/import.js";
import { POISON } from "#src/transport/batch/layout.js";
import { optionsOf } from "../../sources/event-log/support.js";
import { events, fileTime, stringValue, value } from "../harness/event-log.js";
import { drained, newChannel, numbered, Source, windows } from "./event-log-source.js";

const hex = (text) => Buffer.from(text, "hex");

/** Drains a new channel that holds one event for each of `list`. */
async function read(list, options, setting) {
  const LogName = await newChannel();
  await windows(...list.map((keys) => events(LogName, 1, keys)));
  return drained({ LogName, InitialPosition: "0", ...options }, setting);
}

test("an event arrives as the AWS agent's JSON", async () => {
  await newChannel("System");
  const keys = { level: 3, message: "Fan 2 is slow.\r\n✓", keyword_names: "Classic,Audit Success", user: "S-1-5-18" };
  await windows(events("System", 1, { ...keys, data: [stringValue("2")] }));
  const { records } = await drained({ LogName: "System", InitialPosition: "0", IncludeEventData: true });
  assert.equal(
    records[0].output,
    '{"EventId":42,"Description":"Fan 2 is slow.\\r\\n✓","LevelDisplayName":"Warning","LogName":"System",' +
      '"MachineName":"web1.example.com","ProviderName":"Acme","TimeCreated":"2024-03-05T08:15:30.12345Z","Index":1,' +
      '"UserName":"S-1-5-18","Keywords":"Classic,Audit Success","EventData":["2"]}',
  );
});

test("every type of event data is read at its own width", async () => {
  const cases = [
    [value(0, hex("")), "null"],
    [value(2, hex("61626300")), '"abc"'],
    [value(3, hex("ff")), "-1"],
    [value(4, hex("ff")), "255"],
    [value(5, hex("feff")), "-2"],
    [value(6, hex("feff")), "65534"],
    [value(7, hex("fdffffff")), "-3"],
    [value(8, hex("fdffffff")), "4294967293"],
    [value(9, BigInt64Array.of(-(2n ** 63n))), "-9223372036854775808"],
    [value(10, BigUint64Array.of(2n ** 64n - 1n)), "18446744073709551615"],
    [value(11, Float32Array.of(0.1)), "0.1"],
    [value(12, Float64Array.of(2)), "2.0"],
    [value(13, Int32Array.of(0)), "false"],
    [value(14, hex("00ff10"), 3), '"AP8Q"'],
    [value(14, hex(""), 0), '""'],
    [value(15, hex("0f2c5949055a6d51aa4ba64e02026c89")), '"49592c0f-5a05-516d-aa4b-a64e02026c89"'],
    [value(16, BigUint64Array.of(4096n)), "4096"],
    [value(17, BigUint64Array.of(fileTime("2024-03-05T08:15:30.12Z"))), '"2024-03-05T08:15:30.12+00:00"'],
    [value(18, Uint16Array.of(2024, 3, 2, 5, 9, 15, 30, 120)), '"2024-03-05T09:15:30.12"'],
    [value(19, hex("010100000000000512000000")), '{"BinaryLength":12,"AccountDomainSid":null,"Value":"S-1-5-18"}'],
    [value(20, Uint32Array.of(0xc000006d)), "-1073741715"],
    [value(21, BigUint64Array.of(2n ** 63n)), "9223372036854775808"],
    [value(0x81, Buffer.from("a\0bc\0", "utf16le"), 2), '["a","bc"]'],
    [value(0x84, hex("00ff10"), 3), '"AP8Q"'],
    [value(0x86, Uint16Array.of(1, 2), 2), "[1,2]"],
    [value(0x8f, hex("01".repeat(16)), 1), '["01010101-0101-0101-0101-010101010101"]'],
  ];
  const { records } = await read([{ data: cases.map(([datum]) => datum) }], { IncludeEventData: true });
  assert.equal(records[0].output.split('"EventData":')[1], `[${cases.map(([, json]) => json)}]}`);
});

test("events keep their own UTC time across a change of the clocks, to 100 ns", async () => {
  const times = ["2024-10-27T00:59:59.9999999Z", "2024-10-27T01:00:00Z", "2024-10-27T01:00:00.0000001Z"];
  const { records } = await read(times.map((time) => ({ time })));
  assert.deepEqual(
    records.map(({ output }) => JSON.parse(output).TimeCreated),
    times,
  );
});

test("an event without a usable message is sent with its data, and its neighbours are unaffected", async () => {
  const { records } = await read(
    [
      { provider: "Uninstalled", data: [stringValue("raw")] },
      { message: null },
      { message: "Partly %1", message_error: 15029 },
      {},
    ],
    { IncludeEventData: true },
  );
  assert.deepEqual(
    records.map(({ output }) => JSON.parse(output)).map((event) => [event.Description, event.EventData]),
    [
      [null, ["raw"]],
      [null, []],
      ["Partly %1", []],
      ["Event 4.", []],
    ],
  );
});

test("a render call that claims more than its buffer holds is made again, and nothing is read past a buffer", async () => {
  const long = "x".repeat(30_000);
  const { records, warnings } = await read(
    [
      { overclaims: 1, message: long, data: [stringValue(long)] },
      { stray_pointer: 1, data: [stringValue("a")] },
      { data: [value(14, hex("00"), 2 ** 31)] },
    ],
    { IncludeEventData: true },
  );
  assert.deepEqual(
    records.map(({ output }) => JSON.parse(output)).map((event) => [event.Description, event.EventData]),
    [
      [long, [long]],
      ["Event 2.", []],
      ["Event 3.", []],
    ],
  );
  assert.deepEqual(warnings, Array(2).fill("part of an event is unreadable: EvtRender: Invalid data (error 13)"));
});

test("an event whose header is unreadable is set aside, with the reason", async () => {
  const { records, counters } = await read([{}, { damaged: 1, xml: "<Event/>" }, {}]);
  assert.deepEqual(
    records.map(({ refusal }) => refusal),
    [undefined, "Windows cannot render it (EvtRender: Invalid data (error 13))", undefined],
  );
  assert.deepEqual([records[1].event.xml, counters.read().readErrors], ["<Event/>", 1]);
});

test("events with no record id have a null Index, and are not taken for repeats", async () => {
  const { records } = await read([{ no_id: 1 }, { no_id: 1 }]);
  assert.deepEqual(
    records.map(({ output }) => JSON.parse(output).Index),
    [null, null],
  );
});

test("an event with no keywords has an empty Keywords in RenderedXml", async () => {
  const { records } = await read([{ keyword_names: null }], {}, { format: "renderedxml" });
  assert.match(records[0].output, /<Keywords \/>/);
});

test("a forwarded event keeps its own text, and only one that brings none gets this machine's", async () => {
  const forwarded = { origin: "Security", local_message: "Local." };
  const { messages } = await read([
    { ...forwarded, origin_id: 1, message: "As sent." },
    { ...forwarded, origin_id: 2, message: null },
  ]);
  assert.deepEqual(messages, ["As sent.", "Local."]);
});

test("an event on which earlier workers died is not rendered again", async () => {
  const unit = 2 * Date.parse("2024-03-05T08:15:30.123Z");
  const poison = [
    [unit, 1],
    [unit + 1, 2],
  ];
  const { records } = await read([{}, {}, {}], { IncludeEventData: true }, { poison });
  assert.deepEqual(
    records.map(({ flags, event }) => [flags, event.data, event.message]),
    [
      [POISON, undefined, undefined],
      [POISON, [], undefined],
      [0, [], "Event 3."],
    ],
  );
});

test("only what a sink needs is rendered, and a provider's metadata is opened once", async () => {
  const LogName = await newChannel();
  await windows(events(LogName, 1000), events(LogName, 500, { provider: "Uninstalled" }));
  const callsFor = async (setting) => {
    const before = await windows();
    await drained({ LogName, InitialPosition: "0" }, setting);
    const after = await windows();
    return ["publisher", "message", "xml", "data"].map((name) => after[name] - before[name]);
  };
  assert.deepEqual(await callsFor({ format: "json" }), [2, 1500, 0, 0]);
  assert.deepEqual(await callsFor({ format: "xml2" }), [0, 0, 1500, 0]);
});

test("the polling source uses Windows' own names, and polls on", async () => {
  const LogName = await newChannel();
  const options = { LogName, MinReaderDelayMs: 1, MaxReaderDelayMs: 20 };
  const source = await new Source(options, { polling: true, format: "", templates: ["{$TaskDisplayName}"] }).started();
  for (const count of [1, 2]) {
    await windows(events(LogName, 1, { level: 4, task_name: "Logon", process: 812 }));
    await source.receives(count);
  }
  const { output, event } = (await source.stop()).records[1];
  assert.equal(output, `[${LogName}] [Information] [42] [Acme] [web1.example.com] [Event 2.]`);
  assert.deepEqual([event.taskName, event.details.ProcessId], ["Logon", "812"]);
});

for (const [InitialPosition, expected] of [
  ["Bookmark", numbered(4, 5)],
  ["EOS", numbered(4, 5)],
  ["0", numbered(1, 5)],
  ["Timestamp", numbered(2, 5)],
]) {
  test(`a first start at ${InitialPosition} begins with "${expected[0]}"`, async () => {
    const LogName = await newChannel();
    await windows(events(LogName, 1, { time: "2024-03-05T07:59:59.9999999Z" }));
    await windows(events(LogName, 2, { time: "2024-03-05T08:00:00Z" }));
    const options = { LogName, InitialPosition, InitialPositionTimestamp: "2024-03-05T09:00:00+01:00" };
    const source = await new Source(options).started();
    await windows(events(LogName, 2));
    await source.receives(expected.length);
    assert.deepEqual((await source.stop()).messages, expected);
  });
}

test("a restart goes on after the bookmark, also when the first run saw no event", async () => {
  const LogName = await newChannel();
  await windows(events(LogName, 2));
  const first = await drained({ LogName });
  await windows(events(LogName, 3));
  const second = await drained({ LogName: LogName.toUpperCase() }, first);
  const third = await drained({ LogName }, second);
  assert.deepEqual([first.messages, second.messages, third.messages], [[], numbered(3, 5), []]);
  assert.deepEqual([...third.bookmarks.keys(), ...third.warnings], ["events/0"]);
});

test("a bookmark of the AWS agent is taken over", async () => {
  const LogName = await newChannel();
  await windows(events(LogName, 5));
  const from = (recordId) => Object.entries(importBookmark(optionsOf({ LogName }), { channel: LogName, recordId }));
  assert.deepEqual((await drained({ LogName }, { bookmarks: from("3") })).messages, numbered(4, 5));
  assert.deepEqual((await drained({ LogName }, { bookmarks: from(0) })).messages, numbered(1, 5));
});

test("the bookmark passes events that the query leaves out, so their overwriting is no gap", async () => {
  const LogName = await newChannel();
  const options = { LogName, Query: "*[System/Level<=2]", InitialPosition: "0" };
  await windows(events(LogName, 1), events(LogName, 10, { level: 4 }));
  const first = await drained(options);
  await windows(["overwrite", LogName, 8], events(LogName, 1));
  const second = await drained(options, first);
  assert.deepEqual([first.messages, second.messages, second.warnings], [["Event 1."], ["Event 12."], []]);
});

test("a query list keeps a place in each of its channels", async () => {
  const [a, b] = [await newChannel(), await newChannel()];
  const Query = `<QueryList><Query Id="0"><Select Path="${a}">*</Select><Select Path='${b}'>*</Select></Query></QueryList>`;
  const add = (channel, count) => events(channel, count, { message: `${channel === a ? "A" : "B"} {id}.` });
  await windows(add(a, 5), add(b, 1));
  let source = await drained({ LogName: "ignored", Query });
  const runs = [];
  for (const commands of [[add(a, 1), add(b, 2)], [add(b, 1)], [add(a, 1)]]) {
    await windows(...commands);
    source = await drained({ LogName: "ignored", Query }, source);
    runs.push([...source.messages, ...source.warnings]);
  }
  assert.deepEqual(runs, [["A 6.", "B 2.", "B 3."], ["B 4."], ["A 7."]]);
});

test("forwarded events keep their origin's ids and messages, and are bookmarked by the local log's", async () => {
  const LogName = await newChannel();
  const forwarded = (computer, id) =>
    events(LogName, 1, { origin: "Security", origin_id: id, computer, provider: "Uninstalled" });
  await windows(forwarded("a", 900), forwarded("b", 900), forwarded("c", 7));
  const first = await drained({ LogName, InitialPosition: "0" });
  await windows(forwarded("a", 901));
  const second = await drained({ LogName }, first);
  assert.deepEqual(
    [...first.records, ...second.records].map(({ event, stream }) => [event.recordId, event.message, stream]),
    ["900", "900", "7", "901"].map((id, index) => [id, `Event ${index + 1}.`, undefined]),
  );
});

test("audits of the agent itself are dropped and counted", async () => {
  await newChannel("Security");
  const audit = (pid) =>
    events("Security", 1, { data: [value(10, BigUint64Array.of(BigInt(pid))), stringValue(process.execPath)] });
  await windows(audit(process.pid), audit(process.pid + 4));
  const source = await drained({
    LogName: "Security",
    InitialPosition: "0",
    CustomFilters: "excludeownsecurityevents",
  });
  assert.deepEqual([source.messages, source.counters.read().filtered], [["Event 2."], 1]);
});

test("doctor tells a readable channel from a missing one, a forbidden one and a bad query", async () => {
  const LogName = await newChannel();
  await windows(events(LogName, 1), ["channel", "Forbidden", 5]);
  const found = [{ LogName }, { LogName: "Absent" }, { LogName: "Forbidden" }, { LogName, Query: "*[" }]
    .flatMap((options) => diagnose(optionsOf(options)))
    .map(({ outcome, message }) => `${outcome}: ${message.split(". Fix")[0]}`);
  assert.deepEqual(found, [
    `ok: ${LogName} can be read; its newest event is of 2024-03-05T08:15:30.123Z`,
    "warning: cannot read Absent: the channel does not exist",
    "error: cannot read Forbidden: access is denied",
    `error: cannot read ${LogName}: Windows refuses the Query`,
  ]);
  assert.equal((await windows()).open, 0);
});
