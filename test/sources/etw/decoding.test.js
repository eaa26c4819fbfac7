import assert from "node:assert/strict";
import { test } from "node:test";
import { guidBytes } from "#src/platform/win32/decode.js";
import * as api from "#src/sources/etw/layouts.js";
import { IN, OUT } from "#src/sources/etw/schema.js";
import { readMap, readSchema } from "#src/sources/etw/tdh-schema.js";
import { formatted } from "../../support/pipe.js";
import { ACME, eventInfo, f32, f64, fileTime, hex, mapInfo, parserOf, u16, u32, u64, wide } from "./support.js";

process.env.TZ = "Europe/Berlin";

const MAPS = {
  States: mapInfo(1, [
    [1, "Idle"],
    [0xffffffff, "Broken"],
  ]),
  Rights: mapInfo(api.EVENTMAP_INFO_FLAG_MANIFEST_BITMAP, [
    [0, "None"],
    [1, "Read"],
    [0x80000000, "All"],
  ]),
  Bits: mapInfo(api.EVENTMAP_INFO_FLAG_WBEM_BITMAP, [
    [0, "First"],
    [2, "Third"],
  ]),
  Patterns: mapInfo(api.EVENTMAP_INFO_FLAG_MANIFEST_PATTERNMAP, [[1, "Wrong"]]),
};

const schemaOf = (properties, about) => readSchema(eventInfo(properties, about), (name) => readMap(MAPS[name]));
const decode = (properties, data, about, head) => parserOf(schemaOf(properties, about), data, head);
const payloadOf = (...args) => decode(...args).field("Payload").json;

const utf16 = (text) => Buffer.from(text, "utf16le");
const LOCAL_SYSTEM = hex("010100000000000512000000");
const NARROW = { flags: api.EVENT_HEADER_FLAG_32_BIT_HEADER };

/** The type, the bytes, the JSON, the text in a message, and what else the schema and the header say. */
const VALUES = [
  ["Null", [], "null", ""],
  ["UnicodeString", [wide('a"Āé😀')], '"a\\"Āé😀"', 'a"Āé😀'],
  ["UnicodeString", [wide("")], '""', ""],
  ["UnicodeString", [utf16("ab\0x")], '"ab"', "ab", { length: 4 }],
  ["UnicodeString", [], '""', "", { flags: api.PropertyParamFixedLength }],
  ["AnsiString", [hex("e96100")], '"éa"', "éa"],
  ["AnsiString", [Buffer.from("é€")], '"é€"', "é€", { length: 5 }],
  ["Int8", [hex("ff")], "255", "255"],
  ["UInt8", [hex("02")], "true", "True", { out: OUT.Boolean }],
  ["UInt8", [hex("41")], '"A"', "A", { out: OUT.String }],
  ["Int16", [u16(12_345)], "12345", "12345"],
  ["UInt16", [u16(65_535)], "-1", "-1"],
  ["UInt16", [utf16("é")], '"é"', "é", { out: OUT.String }],
  ["Int32", [u32(2 ** 32 - 100)], "-100", "-100"],
  ["UInt32", [u32(123_456)], "123456", "123,456"],
  ["HexInt32", [u32(0x80070005)], "-2147024891", "-2,147,024,891"],
  ["Int64", [u64(2n ** 63n - 1n)], "9223372036854775807", "9,223,372,036,854,775,807"],
  ["UInt64", [u64(2n ** 64n - 100_000n)], "-100000", "-100,000"],
  ["HexInt64", [u64(1000n)], "1000", "1,000"],
  ["Float", [f32(0.1)], "0.1", "0.100"],
  ["Double", [f64(1234)], "1234.0", "1,234.000"],
  ["Double", [f64(Number.NaN)], '"NaN"', "NaN"],
  ["Boolean", [u32(0)], "false", "False"],
  ["Binary", [hex("00ff")], '"AP8="', "00FF", { length: 2 }],
  ["Binary", [Buffer.alloc(16)], `"${"A".repeat(22)}=="`, "00".repeat(16), { out: OUT.IPv6 }],
  ["Binary", [Buffer.alloc(18)], `"${"A".repeat(24)}"`, `${"00".repeat(16)}...`, { length: 18 }],
  ["GUID", [guidBytes(ACME)], `"${ACME}"`, ACME],
  ["Pointer", [u64(2n ** 64n - 1n)], "18446744073709551615", "0xffffffffffffffff"],
  ["Pointer", [u32(0xfffffffe)], "4294967294", "0xfffffffe", {}, NARROW],
  ["SizeT", [u64(255n)], "255", "0x000000ff"],
  ["FILETIME", [fileTime("2024-03-04T08:15:30.12Z")], '"2024-03-04T09:15:30.12+01:00"', "3/4/2024 9:15:30 AM"],
  [
    "FILETIME",
    [fileTime("2024-03-05T08:00:02.5Z")],
    '"2024-03-05T09:00:02.5+01:00"',
    "09:00:02.500000 (2,500.000 MSec)",
  ],
  ["SYSTEMTIME", [2023, 3, 0, 5, 9, 15, 30, 120].map(u16), '"2023-03-05T09:15:30.12"', "3/5/2023 9:15:30 AM"],
  ["SYSTEMTIME", [Buffer.alloc(16)], '"0000-00-00T00:00:00"', "0000-00-00T00:00:00"],
  ["SID", [LOCAL_SYSTEM], '"S-1-5-18"', "S-1-5-18"],
  ["WbemSid", [u64(9n), u64(0n), LOCAL_SYSTEM], '"S-1-5-18"', "S-1-5-18"],
  ["WbemSid", [u32(9), u32(0), LOCAL_SYSTEM], '"S-1-5-18"', "S-1-5-18", {}, NARROW],
  ["WbemSid", [u32(0)], "null", ""],
  ["CountedUnicodeString", [u16(4), utf16("ab")], '"ab"', "ab"],
  ["CountedString", [u16(4), utf16("ab")], '"ab"', "ab"],
  ["CountedAnsiString", [u16(2), hex("6162")], '"ab"', "ab"],
  ["ClassicCountedAnsiString", [u16(2), hex("6162")], '"ab"', "ab"],
  ["ReversedCountedString", [hex("0004"), utf16("ab")], '"ab"', "ab"],
  ["ReversedCountedAnsiString", [hex("00026162")], '"ab"', "ab"],
  ["CountedBinary", [u16(1), hex("ff")], '"/w=="', "FF"],
  ["HexDump", [u32(1), hex("ff")], '"/w=="', "FF"],
  ["UnicodeChar", [utf16("é")], '"é"', "é"],
  ["AnsiChar", [hex("41")], '"A"', "A"],
  ["UInt32", [u32(1)], "1", "Idle", { map: "States" }],
  ["UInt32", [u32(0xffffffff)], "-1", "Broken", { map: "States" }],
  ["UInt32", [u32(5000)], "5000", "5,000", { map: "States" }],
  ["UInt32", [u32(0x80000005)], "-2147483643", "Read|All|0x4", { map: "Rights" }],
  ["UInt8", [hex("00")], "0", "None", { map: "Rights" }],
  ["UInt16", [u16(5)], "5", "First|Third", { map: "Bits" }],
  ["UInt32", [u32(1)], "1", "1", { map: "Patterns" }],
];
const TO_THE_END = [
  ["UnterminatedString", utf16("ab")],
  ["UnterminatedAnsiString", hex("6162")],
];

test("each in-type is spelled as the AWS agent spells it, and the field after it is found", () => {
  for (const [type, bytes, json, text, more, head] of VALUES) {
    const event = decode(
      [
        ["V", type, more],
        ["Next", "UInt8"],
      ],
      [...bytes, hex("07")],
      { message: "<%1> %2" },
      head,
    );
    assert.equal(event.field("Payload").json, `{"V":${json},"Next":7}`, type);
    assert.equal(event.field("FormattedMessage"), `<${text}> 7`, type);
  }
  assert.deepEqual(new Set([...VALUES, ...TO_THE_END].map(([type]) => type)), new Set(Object.keys(IN)));
});

test("a last text needs no NUL", () => {
  for (const [type, bytes] of [...TO_THE_END, ["UnicodeString", utf16("ab")], ["AnsiString", hex("6162")]]) {
    assert.equal(payloadOf([["V", type]], [bytes]), '{"V":"ab"}', type);
  }
});

const JOB = [
  [
    ["Job Id", "UInt32"],
    ["Status", "HexInt32"],
  ],
  [u32(12_345), u32(0x80070005)],
];

test("every format but xml gives the JSON, with its members in order", () => {
  const event = decode(...JOB, { task: "Job ", opcode: "win:Start ", message: "Job %1 status %2" }, { opcode: 1 });
  const json =
    '{"EventName":"Job/Start","ProviderName":"Acme-Worker","FormattedMessage":"Job 12,345 status -2,147,024,891",' +
    '"ProcessID":812,"ExecutingThreadID":4410,"MachineName":"web1.example.com",' +
    '"Payload":{"JobId":12345,"Status":-2147024891}}';
  for (const format of ["json", "", "xml2", "renderedxml", "sushi"]) assert.equal(formatted(event, format), json);
  assert.deepEqual(event.fields().names(), Object.keys(JSON.parse(json)));
});

test("an event is named by its task and opcode, or else by its id", () => {
  const nameOf = (about, head) => decode([], [], about, head).field("EventName");
  assert.equal(nameOf({ task: "Big Job-2", opcode: "Info" }, { opcode: 0 }), "BigJob_2");
  assert.equal(nameOf({ task: "Stop" }, { opcode: 9 }), "Stop");
  assert.equal(nameOf({}, { id: 77 }), "EventID(77)");
  assert.equal(nameOf({}, { id: 0 }), "EventWriteString");
});

const NESTED = [
  [
    ["Count", "UInt16"],
    ["Files", { first: 4, members: 3 }, { countFrom: 0 }],
    ["Pair", "UInt8", { count: 2 }],
    ["One", "UInt8", { flags: api.PropertyParamFixedCount }],
    ["Length", "UInt8"],
    ["Name", "UnicodeString", { lengthFrom: 4 }],
    ["2nd", "Boolean", { countFrom: 0 }],
  ],
  [u16(2), hex("03"), utf16("<a\n"), u32(1), u32(0), hex("00"), u32(0), u32(1), hex("010203")],
  { top: 4 },
];

test("arrays and structs nest, and a length just before its array or text is left out", () => {
  assert.equal(
    payloadOf(...NESTED),
    '{"Files":[{"Name":"<a\\n","2nd":[true,false]},{"Name":"","2nd":[false,true]}],"Pair":[1,2],"One":[3]}',
  );
  const apart = [
    ["Size", "UInt16"],
    ["Between", "UInt8"],
    ["Bytes", "UInt8", { countFrom: 0 }],
  ];
  const { Payload } = JSON.parse(decode(apart, [u16(40_000), Buffer.alloc(40_001)]).text());
  assert.deepEqual([Payload.Size, Payload.Bytes.length], [-25_536, 40_000]);
});

test("xml nests the payload, escapes its text, and leaves out a missing message", () => {
  const bools = (...values) => `<Field Name="2nd">${values.map((value) => `<Item>${value}</Item>`).join("")}</Field>`;
  assert.equal(
    decode(...NESTED).render("xml"),
    "<EtwEvent><EventName>EventID(1)</EventName><ProviderName>Acme-Worker</ProviderName><ProcessID>812</ProcessID>" +
      "<ExecutingThreadID>4410</ExecutingThreadID><MachineName>web1.example.com</MachineName><Payload>" +
      `<Field Name="Files"><Item><Field Name="Name">&lt;a&#xA;</Field>${bools(true, false)}</Item>` +
      `<Item><Field Name="Name"></Field>${bools(false, true)}</Item></Field>` +
      '<Field Name="Pair"><Item>1</Item><Item>2</Item></Field><Field Name="One"><Item>3</Item></Field>' +
      "</Payload></EtwEvent>",
  );
});

test("inserts count the lengths too, and neither a missing one nor one inside a value is replaced", () => {
  const properties = [
    ["Size", "UInt8"],
    ["Text", "AnsiString", { lengthFrom: 0 }],
  ];
  const event = decode(properties, [hex("02"), Buffer.from("%1")], { message: "%2 has %1;%n%3 %0 100%" });
  assert.equal(event.field("FormattedMessage"), "%1 has 2;%n%3 %0 100%");
});

test("fields whose names come out the same are all kept", () => {
  const properties = ["a.b", "ab", "é", "__proto__"].map((name) => [name, "UInt8"]);
  assert.equal(payloadOf(properties, [hex("01020304")]), '{"ab":1,"ab_2":2,"_3":3,"__proto__":4}');
});

test("data that does not fit its schema, or has none, is kept as base64 after what could be read", () => {
  const short = decode(
    [
      ["A", "UInt8"],
      ["Size", "UInt8"],
      ["B", "Binary", { lengthFrom: 1 }],
    ],
    [hex("0109ff")],
  );
  assert.equal(short.field("Payload").json, '{"A":1,"_Undecoded":"Cf8="}');
  short.text();
  assert.equal(short.counters.read().unparsed, 1);
  assert.equal(
    payloadOf(
      [
        ["A", "UInt8"],
        ["B", 24],
        ["C", "UInt8"],
      ],
      [hex("01ff")],
    ),
    '{"A":1,"_Undecoded":"/w=="}',
  );
  assert.equal(parserOf({ provider: "P" }, [hex("ff")]).field("Payload").json, '{"_Undecoded":"/w=="}');
});

test("decorations also reach the header and single fields of the payload", () => {
  const event = decode(...JOB, {}, { id: 7, opcode: 2 });
  const expected = {
    ProcessID: 812n,
    FormattedMessage: null,
    "Payload.JobId": 12_345n,
    EventID: 7n,
    Opcode: 2n,
    Level: 4n,
    Keywords: 0x8000000000000400n,
    ProviderGuid: ACME,
    TimeStamp: { epochMs: Date.parse("2024-03-05T08:15:30.123Z"), ticks: 0, kind: "utc" },
    "Payload.Nothing": null,
    processid: null,
  };
  for (const [name, value] of Object.entries(expected)) assert.deepEqual(event.field(name), value, name);
});

test("a schema that nests without end, and empty values without number, are refused quickly", () => {
  assert.throws(() => schemaOf([["Self", { first: 0, members: 1 }]]), /too large/);
  assert.throws(() => schemaOf([["A", { first: 1, members: 9 }]]), /names a field that it lacks/);
  const many = { count: 65_535 };
  const properties = [
    ["A", { first: 1, members: 1 }, many],
    ["B", { first: 2, members: 1 }, many],
    ["C", "Null", many],
  ];
  assert.equal(payloadOf(properties, [hex("ff")], { top: 1 }), '{"_Undecoded":"/w=="}');
  const echo = decode([["A", "UnicodeString"]], [wide("x".repeat(30_000))], { message: "%1".repeat(20_000) });
  assert.ok(echo.field("FormattedMessage").length < 1_200_000);
});

test("ports and addresses are raw bits, as the AWS agent has them, unless DecodeAddresses is set", () => {
  const schema = schemaOf([
    ["Port", "UInt16", { out: OUT.Port }],
    ["To", "UInt32", { out: OUT.IPv4 }],
    ["From", "Binary", { out: OUT.IPv6 }],
    ["Size", "UInt16"],
  ]);
  const data = [hex("01bb"), hex("0a0000c8"), hex(`20010db8${"00".repeat(11)}01`), u16(7)];
  assert.deepEqual(
    [false, true].map((decodes) => parserOf(schema, data, undefined, decodes).field("Payload").json),
    [
      '{"Port":-17663,"To":-939524086,"From":"IAENuAAAAAAAAAAAAAAAAQ==","Size":7}',
      '{"Port":443,"To":"10.0.0.200","From":"2001:db8::1","Size":7}',
    ],
  );
});
