import assert from "node:assert/strict";
import { test } from "node:test";
import { events } from "../harness/event-log.js";
import { until } from "../harness/machine.js";
import { drained, newChannel, numbered, Source, script, windows } from "./event-log-source.js";

const LATER = { time: "2024-03-06T00:00:00Z", message: "New {id}." };

/** A running source that has read the first `count` events of a new channel. */
async function running(count, options, setting) {
  const LogName = await newChannel();
  await windows(events(LogName, count));
  const source = new Source({ LogName, InitialPosition: "0", ...options }, setting);
  await source.receives(count);
  return { LogName, source };
}

const cleared = (channel) => `${channel} was cleared, with any events not yet read; going on from its oldest`;

test("a reply that is too large is asked for again in smaller parts, with no gap", async () => {
  const { LogName, source } = await running(3);
  await windows(["reply-limit", 10], events(LogName, 250));
  await source.receives(253);
  await windows(["reply-limit", 1000]);
  assert.deepEqual([(await source.stop()).messages, source.warnings], [numbered(1, 253), []]);
});

test("an outage of the service is reported, and reading goes on from the same place", async () => {
  const { LogName, source } = await running(3);
  await windows(["service", "down"]);
  await until(() => source.problems.length > 0);
  await windows(events(LogName, 2), ["service", "up"]);
  await source.receives(5);
  assert.deepEqual((await source.stop()).messages, numbered(1, 5));
  assert.match(source.problems[0], /the Event Log service does not answer: .*\(error 1722\)$/);
  assert.equal(source.problems.at(-1), undefined);
});

test("handles that a quick restart of the service left dead are replaced", async () => {
  const { LogName, source } = await running(3);
  await windows(["service", "down"], ["service", "up"], events(LogName, 2));
  await source.receives(5);
  assert.deepEqual([(await source.stop()).messages, source.problems], [numbered(1, 5), []]);
});

test("events whose messages were lost with the service are read again, but not for ever", async () => {
  const { LogName, source } = await running(1);
  await windows(["fail", "EvtFormatMessage", 1726, 1], events(LogName, 2));
  await source.receives(3);
  await windows(events(LogName, 1, { message_error: 1726 }), events(LogName, 1));
  await source.receives(5);
  assert.deepEqual((await source.stop()).messages, [...numbered(1, 3), undefined, "Event 5."]);
});

test("a subscription that falls silent while the channel grows is replaced", async () => {
  const { LogName, source } = await running(3, {}, { pace: { checkMs: 50 } });
  await windows(["silence"], events(LogName, 2));
  await until(() => source.warnings.length > 0);
  assert.deepEqual((await source.stop()).messages, numbered(1, 5));
  assert.deepEqual(source.warnings, ["the subscription had fallen silent, and was replaced; no event was skipped"]);
});

test("a channel that only gains unwanted events moves the bookmark and raises no alarm", async () => {
  const { LogName, source } = await running(1, { Query: "*[System/Level<=2]" }, { pace: { checkMs: 50 } });
  await windows(events(LogName, 5, { level: 4 }));
  await until(() => source.bookmarks.get("events/0")[0].recordId === 6);
  await windows(events(LogName, 1));
  await source.receives(2);
  assert.deepEqual([(await source.stop()).messages, source.warnings], [["Event 1.", "Event 7."], []]);
});

test("timeouts and an event delivered twice change nothing", async () => {
  const { LogName, source } = await running(1);
  await windows(["fail", "EvtNext", 1460, 3], ["repeat"], events(LogName, 2));
  await source.receives(3);
  assert.deepEqual([(await source.stop()).messages, source.warnings], [numbered(1, 3), []]);
});

for (const [regrown, count] of [
  ["short of", 2],
  ["past", 7],
]) {
  test(`a log that is cleared and regrows ${regrown} the bookmark is read from its oldest event`, async () => {
    const { LogName, source } = await running(5);
    const stopped = new Map(source.bookmarks);
    await windows(["clear", LogName], events(LogName, count, LATER));
    await source.receives(5 + count);
    await source.stop();
    const restarted = await drained({ LogName }, { bookmarks: stopped });
    for (const { records, messages, losses, bookmarks } of [source, restarted]) {
      assert.deepEqual([messages.slice(-count), losses], [numbered(1, count, "New"), [cleared(LogName)]]);
      assert.deepEqual([records.at(-1).stream, ...bookmarks.keys()], ["events/1", "events/1"]);
    }
  });
}

test("a log that wraps past the bookmark reports how many events are gone", async () => {
  const { LogName, source } = await running(2);
  await windows(events(LogName, 8), ["overwrite", LogName, 7]);
  await source.receives(5);
  assert.deepEqual((await source.stop()).messages, [...numbered(1, 2), ...numbered(8, 10)]);
  assert.match(source.losses.join(), /^5 event\(s\) of Log-\d+ were overwritten or cleared before they were read/);
});

test("a sink's head start is honoured only while its events are still the same", async () => {
  const LogName = await newChannel();
  await windows(events(LogName, 3));
  const bookmarks = [["events/0", [{ channel: LogName, recordId: 0 }]]];
  const { bookmarks: ahead } = await drained({ LogName }, { bookmarks });
  const streamOf = async () => (await drained({ LogName }, { bookmarks, ahead })).records[0].stream;
  assert.equal(await streamOf(), "events/0");
  await windows(["clear", LogName], events(LogName, 4, LATER));
  assert.equal(await streamOf(), "events/1");
});

test("a missing channel is reported, and read from its oldest event when it appears", async () => {
  const source = new Source({ LogName: "Late" });
  await until(() => source.problems.length > 0);
  const waiting = new Map(source.bookmarks);
  await windows(["channel", "Late"], events("Late", 2));
  await source.receives(2);
  assert.deepEqual((await source.stop()).messages, numbered(1, 2));
  assert.deepEqual(source.problems, [
    'cannot read Late: the channel does not exist. Fix: install its provider, or find its name with "wevtutil el"',
    undefined,
  ]);
  assert.deepEqual((await drained({ LogName: "Late" }, { bookmarks: waiting })).messages, numbered(1, 2));
});

test("a debug channel and a bad query are reported once and not tried again", async () => {
  await windows(["channel", "Debug", 15009]);
  for (const [options, cause] of [
    [{ LogName: "Debug" }, /no subscription to an analytic or debug channel/],
    [{ LogName: await newChannel(), Query: "*[System" }, /Windows refuses the Query/],
  ]) {
    const source = new Source(options, { pace: { lastRetryMs: 0 } });
    await until(() => source.problems.length > 0);
    await windows();
    await source.stop();
    assert.match(source.problems[0], cause);
    assert.equal(source.counters.read().readErrors, 1);
  }
});

test("a drain ends although its channel is missing or the service stays down", async () => {
  assert.match((await drained({ LogName: "Never" })).problems[0], /does not exist/);
  const LogName = await newChannel();
  await windows(["service", "down"]);
  assert.match((await drained({ LogName })).problems[0], /does not answer/);
  await windows(["service", "up"]);
});

test("a provider that never answers costs its own messages only, until it does", async () => {
  const { LogName, source } = await running(1, {}, { pace: { patienceMs: 2000 } });
  await windows(
    events(LogName, 1, { provider: "Stuck", hangs: 1 }),
    events(LogName, 1, { provider: "Stuck" }),
    events(LogName, 1),
  );
  await source.receives(4);
  const { open } = await windows();
  assert.deepEqual(script.journal.filter((note) => note === "slow lookup").length, 1);
  await windows(["wake"]);
  await until(async () => (await windows()).open === open - 1);
  await windows(events(LogName, 1, { provider: "Stuck" }));
  await source.receives(5);
  assert.deepEqual((await source.stop()).messages, ["Event 1.", undefined, undefined, "Event 4.", "Event 5."]);
  assert.deepEqual(source.warnings, [
    "the provider Stuck does not answer; its events go without messages until it does",
  ]);
});

for (const code of [1168, 15011, 15012]) {
  for (const [kind, keys] of [
    ["local", () => ({})],
    ["forwarded", (id) => ({ origin: "Security", origin_id: 900 + id })],
  ]) {
    test(`no ${kind} event is skipped or repeated after a bookmark that the query leaves out (${code})`, async () => {
      const LogName = await newChannel();
      const options = { LogName, Query: "*[System/Level<=2]" };
      const add = (...levels) => levels.map((level, at) => events(LogName, 1, { level, ...keys(at) }));
      await windows(["not-found", code], ...add(2, 4, 4, 4));
      let source = await drained(options);
      const runs = [];
      for (const levels of [[2, 2, 4, 4, 4], [2], []]) {
        await windows(...add(...levels));
        source = await drained(options, source);
        runs.push([...source.messages, ...source.losses, ...source.problems]);
      }
      await windows(["not-found", 1168]);
      assert.deepEqual(runs, [["Event 5.", "Event 6."], ["Event 10."], []]);
    });
  }
}

test("a query list's absent channel is named and tried again, while the others are read", async () => {
  const present = await newChannel();
  const selects = `<Select>*</Select><Select Path="${present}">*[System/Level&lt;=2]</Select>`;
  const Query = `<QueryList><Query Id="0" Path="Absent">${selects}</Query></QueryList>`;
  const source = await new Source({ LogName: "ignored", Query }).started();
  await windows(events(present, 1), events(present, 1, { level: 4 }));
  await source.receives(1);
  assert.match(source.problems.join(), /^cannot read Absent: the channel does not exist[^;]*$/);
  await windows(["channel", "Absent"], events("Absent", 2, LATER));
  await source.receives(3);
  assert.deepEqual((await source.stop()).messages, ["Event 1.", "New 1.", "New 2."]);
  assert.deepEqual(source.problems.slice(1), [undefined]);
});
