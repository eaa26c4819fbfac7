import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { ManifestAssembler } from "#src/sources/etw/event-source.js";
import { IN } from "#src/sources/etw/schema.js";
import { readMap, readSchema } from "#src/sources/etw/tdh-schema.js";
import { parseXml } from "#src/sources/event-log/xml-tree.js";
import { eventInfo, manifestPieces, mapInfo, parserOf, SHOP_MANIFEST, SHOP_ORDER, u16, u32, wide } from "./support.js";

const SETTINGS = { seed: 20_240_305, numRuns: 1000 };
const MEMBERS = [
  "EventName",
  "ProviderName",
  "FormattedMessage",
  "ProcessID",
  "ExecutingThreadID",
  "MachineName",
  "Payload",
];

const small = fc.nat(7);
const text = fc.string({ unit: "binary", maxLength: 6 }).map((each) => each.replaceAll("\0", ""));
const data = fc.array(fc.oneof(fc.nat(3), fc.nat(255)), { maxLength: 120, size: "max" }).map(Buffer.from);
const property = fc.tuple(
  text,
  fc.oneof(
    { weight: 9, arbitrary: fc.constantFrom(...Object.keys(IN)) },
    fc.record({ first: small, members: fc.constantFrom(1, 2) }),
  ),
  fc.oneof(
    fc.record({ out: fc.nat(36), map: fc.constant("Map") }, { requiredKeys: [] }),
    ...["count", "countFrom", "length", "lengthFrom"].map((key) => fc.record({ [key]: small })),
  ),
);
const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 2 });

function damaged(bytes, changes) {
  for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
  return bytes;
}

function assertWellFormed(event) {
  assert.deepEqual(Object.keys(JSON.parse(event.text())), MEMBERS);
  const xml = event.render("xml");
  assert.equal(parseXml(xml)?.name, "EtwEvent");
  assert.doesNotMatch(xml, /[\0-\x1f]/);
}

test("any schema is either refused or turns any data into well-formed JSON and XML", () => {
  let decoded = 0;
  const check = (properties, infoDamage, mapFlags, mapDamage, bytes, flags) => {
    const info = damaged(eventInfo(properties, { message: "%1 %2 %3 %4 %5" }), infoDamage);
    let schema;
    try {
      schema = readSchema(info, () =>
        readMap(
          damaged(
            mapInfo(mapFlags, [
              [1, "One"],
              [2, "Two"],
            ]),
            mapDamage,
          ),
        ),
      );
    } catch (error) {
      return assert.ok(error instanceof RangeError, error);
    }
    assertWellFormed(parserOf(schema, [bytes], { flags }));
    decoded++;
  };
  const properties = fc.array(property, { maxLength: 8 });
  fc.assert(fc.property(properties, damage, fc.nat(127), damage, data, fc.constantFrom(0x20, 0x40), check), SETTINGS);
  assert.ok(decoded > SETTINGS.numRuns / 2);
});

test("what was written is read back, and of a cut event no byte is lost", () => {
  const row = fc.record({ Name: text, Numbers: fc.array(fc.nat(), { maxLength: 4 }) });
  const properties = [
    ["Count", "UInt16"],
    ["Rows", { first: 2, members: 3 }, { countFrom: 0 }],
    ["Name", "UnicodeString"],
    ["Size", "UInt32"],
    ["Numbers", "Int32", { countFrom: 3 }],
  ];
  const schema = readSchema(eventInfo(properties, { top: 2 }));
  const payloadOf = (bytes) => JSON.parse(parserOf(schema, [bytes]).text()).Payload;
  const check = (rows, cut) => {
    const parts = rows.flatMap(({ Name, Numbers }) => [wide(Name), u32(Numbers.length), ...Numbers.map(u32)]);
    const bytes = Buffer.concat([u16(rows.length), ...parts]);
    assert.deepEqual(payloadOf(bytes), { Rows: rows.map((each) => ({ ...each })) });
    const part = bytes.subarray(0, 1 + (cut % (bytes.length - 1)));
    assert.deepEqual(payloadOf(part), { _Undecoded: part.toString("base64") });
  };
  fc.assert(fc.property(fc.array(row, { maxLength: 5 }), fc.nat(), check), SETTINGS);
});

test("a damaged manifest is either refused or gives well-formed events", () => {
  const check = (changes) => {
    const manifests = new ManifestAssembler();
    manifests.take(1, damaged(manifestPieces(SHOP_MANIFEST, 1)[0], changes));
    assertWellFormed(parserOf(manifests.schemaOf(7, 1) ?? { provider: "P" }, SHOP_ORDER));
  };
  fc.assert(fc.property(damage, check), SETTINGS);
});
