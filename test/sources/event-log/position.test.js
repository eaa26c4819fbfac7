import assert from "node:assert/strict";
import { test } from "node:test";
import { importBookmark } from "#src/sources/event-log/import.js";
import { bookmarkXml, channelsOf, parseBookmark } from "#src/sources/event-log/marks.js";
import { Position } from "#src/sources/event-log/position.js";
import { optionsOf } from "./support.js";

const queryList = (...queries) =>
  `<?xml version="1.0"?><QueryList><!-- <Select Path="No"/> -->${queries.join("")}</QueryList>`;

test("the channels are those that a query list selects from, each once", () => {
  const Query = queryList(
    '<Query Path="A"><Select>*</Select><Select Path="B&amp;C">*[System[Level&lt;3 or Level>4]]</Select></Query>',
    "<Query><Select Path='a'>*</Select><Suppress Path='D'>*</Suppress><Select>*</Select></Query>",
  );
  assert.deepEqual(channelsOf({ LogName: "System", Query }), ["A", "B&C", "System"]);
  assert.deepEqual(channelsOf({ LogName: "System", Query: "*[System/Level<=2]" }), ["System"]);
});

test("marks go to Windows as a bookmark and come back, the current one with its time", () => {
  const marks = [
    { channel: "It's", recordId: 7 },
    { channel: "Empty", recordId: 0 },
    { channel: "System", recordId: 907 },
  ];
  assert.deepEqual(parseBookmark(bookmarkXml(marks), 5), [
    { ...marks[0], time: undefined },
    { ...marks[2], time: 5 },
  ]);
  assert.equal(bookmarkXml([marks[1]]), undefined);
});

test("the AWS agent's bookmark is imported for the channel that it belongs to", () => {
  const imported = (written, channel = "system", recordId = "907") =>
    importBookmark(optionsOf(written), { channel, recordId });
  const at = (channel) => ({ "events/0": [{ channel, recordId: 907 }] });
  assert.deepEqual(imported({}), at("System"));
  assert.deepEqual(imported({ Query: queryList('<Query><Select Path="Other">*</Select></Query>') }), at("Other"));
  assert.deepEqual(
    [imported({ InitialPosition: "EOS" }), imported({}, "Other"), imported({}, "System", "x")],
    [{}, {}, {}],
  );
});

test("a checkpoint is made only for a change, and a new key replaces the old and passes any that a sink has seen", () => {
  const marks = [{ channel: "System", recordId: 9 }];
  const position = new Position({ bookmarks: new Map([["events/2", marks]]), ahead: new Map([["events/3", marks]]) }, [
    "System",
  ]);
  assert.equal(position.takeCheckpoint(), undefined);
  position.renumber();
  assert.deepEqual(position.takeCheckpoint(), { "events/2": null, "events/4": marks });
});

test("a source that now names another channel starts afresh under a new key", () => {
  const bookmarks = new Map([["events/0", [{ channel: "System", recordId: 9 }]]]);
  const position = new Position({ bookmarks, ahead: new Map() }, ["Application"]);
  assert.deepEqual(position.takeCheckpoint(), { "events/0": null, "events/1": [] });
});
