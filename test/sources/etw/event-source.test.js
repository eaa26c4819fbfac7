import assert from "node:assert/strict";
import { test } from "node:test";
import { ManifestAssembler } from "#src/sources/etw/event-source.js";
import { hex, manifestPieces, parserOf, SHOP_MANIFEST, SHOP_ORDER } from "./support.js";

const [first, second, third] = manifestPieces(SHOP_MANIFEST, 3);

test("a manifest that two processes send at once names, lays out and words their events", () => {
  const manifests = new ManifestAssembler();
  const outcomes = [first, second, third].flatMap((piece) => [manifests.take(1, piece), manifests.take(2, piece)]);
  assert.deepEqual(outcomes, ["taken", "taken", "taken", "taken", "learned", "taken"]);
  const order = JSON.parse(parserOf(manifests.schemaOf(7, 1), SHOP_ORDER, { opcode: 1 }).text());
  assert.deepEqual(
    [order.EventName, order.ProviderName, order.FormattedMessage, order.Payload],
    ["Order/Start", "Acme-Shop", "Large pie & thé", { item: "pie", size: 2, tag: "/+4=" }],
  );
  assert.deepEqual(manifests.schemaOf(8, 0).fields, []);
  assert.equal(manifests.schemaOf(7, 0), undefined);
});

test("a manifest with a lost piece or broken XML is refused, and the next whole one is taken", () => {
  const manifests = new ManifestAssembler();
  const pieces = [first, third, ...manifestPieces("<provider>", 1), hex("0102030405060708"), first, second, third];
  assert.deepEqual(
    pieces.map((piece) => manifests.take(1, piece)),
    ["taken", "unusable", "unusable", "foreign", "taken", "taken", "learned"],
  );
});
