import assert from "node:assert/strict";
import { test } from "node:test";
import { warnOfFilterCrash } from "#src/sources/event-log/forwarded.js";
import { queryList } from "#src/sources/event-log/query.js";

const flat = (xml) => xml.replace(/\r\n */g, "");

test("an XPath becomes a list that also selects the marked event, and stays text", () => {
  const marks = [{ channel: "System", recordId: 7 }];
  assert.equal(
    flat(queryList({ LogName: "System", Query: "*[System/Level<=2]" }, ["System"], marks)),
    '<QueryList><Query Id="0" Path="System"><Select Path="System">*[System/Level&lt;=2]</Select></Query>' +
      '<Query Id="1" Path="System"><Select Path="System">*[System[EventRecordID=7]]</Select></Query></QueryList>',
  );
});

test("a list without a channel keeps the others' selections and suppressions", () => {
  const Query = `<QueryList><Query Id="4" Path="Gone"><Select>*</Select><Suppress>*[a]</Suppress>
    <Select Path="system">*[b&gt;1]</Select><Suppress Path="System">*[c]</Suppress></Query>
    <Query Id="5"><Select Path="Gone">*</Select></Query></QueryList>`;
  assert.equal(
    flat(queryList({ LogName: "x", Query }, ["System"])),
    '<QueryList><Query Id="0" Path="system"><Select Path="system">*[b&gt;1]</Select>' +
      '<Suppress Path="System">*[c]</Suppress></Query></QueryList>',
  );
});

test("filtering forwarded events is warned of on Windows Server 2025 only", () => {
  const warns = (LogName, Query, build) => {
    const reasons = [];
    warnOfFilterCrash({ LogName, Query }, { warn: (_, reason) => reasons.push(reason) }, build);
    return reasons.join().includes("can crash the Event Log service");
  };
  const list = '<QueryList><Query><Select Path="ForwardedEvents">*[System/Level=1]</Select></Query></QueryList>';
  assert.deepEqual([warns("ForwardedEvents", "*[System/Level=1]", 26100), warns("x", list, 26200)], [true, true]);
  assert.deepEqual(
    [warns("ForwardedEvents", "*[a]", 20348), warns("ForwardedEvents", "*", 26100), warns("System", "*[a]", 26100)],
    [false, false, false],
  );
});
