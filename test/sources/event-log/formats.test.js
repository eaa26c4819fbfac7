import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { UnparsableRecord } from "#src/contracts/parser.js";
import { EventParser } from "#src/sources/event-log/parser.js";
import { element, indentedXml, parseXml } from "#src/sources/event-log/xml-tree.js";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";
import { formatted } from "../../support/pipe.js";
import { optionsOf, pollingOptionsOf } from "./support.js";

const eventXml = (data) => `<Event xmlns='urn:e'><System><Provider Name='Acme'/></System>${data}</Event>`;

const EVENT = {
  provider: "Acme",
  eventId: 42,
  level: 4,
  task: 7,
  opcode: 0,
  time: { epochMs: Date.parse("2024-03-05T08:15:30.123Z"), ticks: 4500, kind: "utc" },
  recordId: "18446744073709551615",
  channel: "System",
  computer: "web1",
  user: null,
  message: "Fan <2> is slow.",
  keywordNames: ["Classic", "Audit Success"],
  levelName: "Information",
  data: [["string", "2"]],
  xml: eventXml("<EventData><Data>2</Data></EventData>"),
};

function parsed(changes = {}, options = optionsOf()) {
  const builder = new BatchBuilder();
  builder.add(JSON.stringify({ ...EVENT, ...changes }));
  const parser = new EventParser(options);
  parser.open(Batch.from(builder.finish({ readAt: 0 })));
  parser.select(0);
  return parser;
}

const lines = (...each) => each.join("\r\n");

test("plain text prints null as nothing, and the level as each source type names it", () => {
  assert.equal(parsed().text(), "[System] [Informational] [42] [Acme] [web1] [Fan <2> is slow.]");
  assert.equal(
    parsed({ message: undefined }, pollingOptionsOf()).text(),
    "[System] [Information] [42] [Acme] [web1] []",
  );
  assert.deepEqual(
    [0, 5, 17, null].map((level) => parsed({ level }).field("LevelDisplayName")),
    ["LogAlways", "Verbose", "17", ""],
  );
});

test("json has the AWS agent's members in order, with every digit of the id", () => {
  const head =
    '{"EventId":42,"Description":"é\\u2028","LevelDisplayName":"Informational","LogName":"System","MachineName":"web1",' +
    '"ProviderName":"Acme","TimeCreated":"2024-03-05T08:15:30.12345Z","Index":18446744073709551615,"UserName":null,' +
    '"Keywords":"Classic,Audit Success"';
  assert.equal(formatted(parsed({ message: "é\u2028" }), "json"), `${head}}`);
  assert.equal(
    formatted(parsed({ message: "é\u2028" }, pollingOptionsOf({ IncludeEventData: true })), "json"),
    `${head},"EventData":["2"]}`,
  );
});

test("sushi is indented, and spells a missing user with a backslash", () => {
  assert.equal(
    parsed({ recordId: "907" }).render("sushi"),
    lines(
      "{",
      '  "Id": 42,',
      '  "EventCode": 42,',
      '  "MachineName": "web1",',
      '  "ProviderName": "Acme",',
      '  "RecordId": 907,',
      '  "TimeCreated": "2024-03-05T08:15:30.12345Z",',
      '  "UserId": "N\\\\A",',
      '  "Message": "Fan <2> is slow."',
      "}",
    ),
  );
});

test("xml2 is Windows' own text, and an event without it is set aside", () => {
  assert.equal(parsed().render("xml2"), EVENT.xml);
  assert.throws(() => parsed({ xml: undefined }).render("xml2"), UnparsableRecord);
});

test("xml omits nulls, types the data, and replaces what XML forbids", () => {
  const data = [["string", "a\u0001"], ["sid", "S-1-5-18"], ["unsignedInt", "7"], ["boolean", true], null];
  assert.equal(
    parsed({ recordId: "907", data, xml: "<Event a='1'/>" }, optionsOf({ IncludeEventData: true })).render("xml"),
    lines(
      '<?xml version="1.0" encoding="utf-16"?>',
      '<EventInfo xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xsd="http://www.w3.org/2001/XMLSchema">',
      "  <EventId>42</EventId>",
      "  <Description>Fan &lt;2&gt; is slow.</Description>",
      "  <LevelDisplayName>Informational</LevelDisplayName>",
      "  <LogName>System</LogName>",
      "  <MachineName>web1</MachineName>",
      "  <ProviderName>Acme</ProviderName>",
      "  <TimeCreated>2024-03-05T08:15:30.12345Z</TimeCreated>",
      "  <Index>907</Index>",
      "  <Keywords>Classic,Audit Success</Keywords>",
      "  <EventData>",
      '    <anyType xsi:type="xsd:string">a\ufffd</anyType>',
      '    <anyType xsi:type="xsd:string">S-1-5-18</anyType>',
      '    <anyType xsi:type="xsd:unsignedInt">7</anyType>',
      '    <anyType xsi:type="xsd:boolean">true</anyType>',
      '    <anyType xsi:nil="true" />',
      "  </EventData>",
      "  <Xml>&lt;Event a='1'/&gt;</Xml>",
      "</EventInfo>",
    ),
  );
});

test("RenderedXml indents the event and appends its texts, as each source type does", () => {
  const expected = (level, task, opcode, ...keywords) =>
    lines(
      "<Event xmlns='urn:e'>",
      "  <System>",
      "    <Provider Name='Acme' />",
      "  </System>",
      "  <EventData>",
      "    <Data>2</Data>",
      "  </EventData>",
      `  <RenderingInfo Culture='${new Intl.DateTimeFormat().resolvedOptions().locale}'>`,
      "    <Message>Fan &lt;2&gt; is slow.</Message>",
      `    <Level>${level}</Level>`,
      `    ${task}`,
      `    ${opcode}`,
      "    <Channel>System</Channel>",
      "    <Provider>Acme</Provider>",
      "    <Keywords>",
      ...keywords.map((keyword) => `      <Keyword>${keyword}</Keyword>`),
      "    </Keywords>",
      "  </RenderingInfo>",
      "</Event>",
    );
  assert.equal(
    parsed().render("renderedxml"),
    expected("Informational", "<Task />", "<Opcode />", "Classic,Audit Success"),
  );
  assert.equal(
    parsed({}, pollingOptionsOf()).render("renderedxml"),
    expected("Information", "<Task>7</Task>", "<Opcode>0</Opcode>", "Classic", "Audit Success"),
  );
});

test("RenderedXml leaves XML that it cannot read as it is", () => {
  for (const xml of ["<Event><a></Event>", "<Event", "", "<a/><b/>", `${"<a>".repeat(5000)}${"</a>".repeat(5000)}`]) {
    assert.equal(parsed({ xml }).render("renderedxml"), xml);
  }
});

test("any text survives being written as XML and read back", () => {
  const text = fc.string({ unit: fc.constantFrom(..."<>&'\"; #\t\r\nax1é😀]") });
  fc.assert(
    fc.property(text, text, fc.constantFrom("'", '"'), (attribute, content, quote) => {
      const tree = element("a", { name: "b", attributes: [["c", attribute]], children: content ? [content] : [] });
      assert.deepEqual(parseXml(indentedXml(tree, quote)).children[1], tree.children[0]);
    }),
    { seed: 5 },
  );
});

test("data by name comes from EventData or UserData, with repeats as arrays", () => {
  const byName = (data) => parsed({ xml: eventXml(data) }, optionsOf({ EventDataByName: true }));
  const named = byName(
    "<EventData><Data Name='User'>a&amp;b&#x21;</Data><Data>x</Data><Data Name='Ip'>1</Data><Data Name='Ip'>2</Data>" +
      "<Data Name='__proto__'/><Binary>2D20</Binary></EventData>",
  );
  assert.equal(
    formatted(named, "json").split('"EventData":')[1],
    '{"User":"a&b!","param2":"x","Ip":["1","2"],"__proto__":"","Binary":"2D20"}}',
  );
  assert.deepEqual([named.field("User"), named.field("Ip")], ["a&b!", { json: '["1","2"]' }]);
  assert.match(named.render("xml"), /<EventData>\r\n {4}<Data Name="User">a&amp;b!<\/Data>\r\n/);
  assert.deepEqual(byName("<UserData><Cleared><Who>me</Who></Cleared></UserData>").field("EventData"), {
    json: '{"Who":"me"}',
  });
});

test("a template reads each source type's own field names, in their case", () => {
  const details = { ProcessId: "812", Keywords: String(2n ** 63n) };
  const names = ["EventId", "Id", "ProcessId", "Keywords", "eventid", "constructor", "EventData"];
  const read = (options) => names.map((name) => parsed({ details }, options).field(name));
  assert.deepEqual(read(optionsOf()), [42n, null, null, "Classic,Audit Success", null, null, null]);
  assert.deepEqual(read(pollingOptionsOf()), [42n, 42n, 812n, -(2n ** 63n), null, null, null]);
  assert.deepEqual([parsed().field("Xml"), parsed().time()], [EVENT.xml, EVENT.time]);
  const fields = parsed({}, optionsOf({ IncludeEventData: true })).fields();
  assert.deepEqual([fields.names().at(-1), fields.read("EventData")], ["EventData", { json: '["2"]' }]);
});
