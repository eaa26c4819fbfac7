import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { CONTINUED, CUT, MAX_RECORD_BYTES } from "#src/transport/batch/layout.js";
import { cri, DockerContainer, docker, entriesOf, Pod } from "../../support/node.js";
import { Logs } from "../files/harness.js";

const PATIENT = { RecordTimeoutMs: 600_000 };
const TRACES = { RecordParser: "Regex", Pattern: "^\\S" };
const node = (t, options) => new Logs(t, { type: "ContainerLogSource", FileNameFilter: undefined, ...options });
const [stderr, partial] = [{ stream: "stderr" }, { partial: true }];

for (const format of [cri, docker]) {
  test(`${format.name}: pieces are joined within each stream, across reads and a restart`, async (t) => {
    const logs = node(t, PATIENT);
    const pod = new Pod(logs.dir, "web", { format });
    pod.append(format("a", partial), format("x", { ...stderr, ...partial }), format("y", stderr));
    await logs.start();
    assert.deepEqual(await logs.next(1), ["xy"]);
    pod.append(format("b", partial), format("z", stderr));
    assert.deepEqual(await logs.next(1), ["z"]);
    await logs.stop();
    pod.append(format("c"), format(""), format("50%\r100%"));
    assert.deepEqual(await logs.drain(), ["abc", "", "50%\r100%"]);
    assert.deepEqual(
      logs.records.map(({ line }) => line),
      [2, 5, 1, 7, 8],
    );
  });

  test(`${format.name}: a line beyond the record limit is cut into marked pieces`, async (t) => {
    const logs = node(t);
    const long = "0123456789".repeat(1e6);
    new Pod(logs.dir, "web", { format }).print("before", long, "after");
    const texts = await logs.drain();
    assert.ok(texts.join("") === `before${long}after` && texts.every(({ length }) => length <= MAX_RECORD_BYTES));
    assert.deepEqual(
      logs.records.map(({ flags }) => flags),
      [0, CUT, CUT | CONTINUED, CONTINUED, 0],
    );
  });
}

test("one entry beyond the limit is cut between characters", async (t) => {
  const logs = node(t);
  const long = "é€".repeat(2e6);
  new Pod(logs.dir, "web").append(cri("held", { ...stderr, ...partial }), cri(long), cri("after"));
  assert.ok((await logs.drain()).join("") === `held${long}after`);
  assert.deepEqual(
    logs.records.map(({ flags }) => flags),
    [0, CUT, CUT | CONTINUED, CONTINUED, 0],
  );
});

test("a character that the runtime split is whole again, and other bytes are decoded with a warning", async (t) => {
  const logs = node(t);
  logs.write("a.log", Buffer.from(cri("\xe2\x82", partial) + cri("\xac") + cri("caf\xe9") + cri("ok"), "latin1"));
  assert.deepEqual(await logs.drain(), ["€", "café", "ok"]);
  assert.match(logs.messages.join(), /a\.log:3: a message is not UTF-8/);
});

test("formats are told apart line by line, and a line in neither is sent whole", async (t) => {
  const logs = node(t);
  const time = "2024-03-05T10:00:00Z";
  const odd = [`${time} stdout F:x tagged\n`, `${time} stderr F\n`, `\0\0${cri("padded")}`, '{"log":1}\n', "plain\n\n"];
  logs.write("a.log", ["\ufeff", cri("one").replace("\n", "\r\n"), docker("two\r"), ...odd, cri("end")].join(""));
  assert.deepEqual(await logs.drain(), ["one", "two", "tagged", "", "padded", '{"log":1}', "plain", "end"]);
  assert.equal(logs.counters.read().unparsed, 2);
  assert.match(logs.messages.join(), /a\.log:6: a line is neither CRI nor Docker JSON/);
});

test("an unfinished record is sent in time, although the other stream never rests", async (t) => {
  const logs = node(t, TRACES);
  const pod = new Pod(logs.dir, "web");
  pod.append(cri("Error", stderr), cri(" at a", stderr), cri("dying", { ...stderr, ...partial }));
  const chatter = setInterval(() => pod.print("tick"), 5);
  t.after(() => clearInterval(chatter));
  await logs.start();
  await logs.until(() => logs.texts.includes("dying"));
  assert.deepEqual(
    logs.texts.filter((text) => text !== "tick"),
    ["Error\n at a", "dying"],
  );
});

test("lines that continue nothing stay records of their own", async (t) => {
  const logs = node(t, { RecordParser: "Timestamp", TimestampFormat: "yyyy-MM-dd" });
  new Pod(logs.dir, "web").print("one", "two", "2024-03-05 Error", " at a");
  assert.deepEqual(await logs.drain(), ["one", "two", "2024-03-05 Error\n at a"]);
});

test("what is unfinished when a pod is removed is sent, and its bookmark is dropped", async (t) => {
  const logs = node(t, PATIENT);
  new Pod(logs.dir, "stays");
  const pod = new Pod(logs.dir, "job").append(cri("one"), cri("last", partial));
  await logs.start();
  await logs.next(1);
  pod.remove();
  assert.deepEqual(await logs.next(1), ["last"]);
  await logs.until(() => logs.bookmarks.size === 2);
  assert.deepEqual(logs.losses, []);
});

test("a short-lived pod is read without waiting for a scan", async (t) => {
  const logs = node(t, { IntervalMs: 600_000 });
  await logs.start();
  for (let n = 0; n < 5; n++) {
    const pod = new Pod(logs.dir, `job-${n}`).print(`done ${n}`);
    assert.deepEqual(await logs.next(1), [`done ${n}`]);
    pod.remove();
  }
  assert.deepEqual(logs.losses, []);
});

test("a pod that prints what a removed one did is another pod", async (t) => {
  const logs = node(t);
  const entry = cri("hello", { time: "2024-03-05T10:00:00Z" });
  const first = new Pod(logs.dir, "a").append(entry);
  await logs.drain();
  first.remove();
  new Pod(logs.dir, "b").append(entry).rotate();
  new Pod(logs.dir, "c").append(entry);
  assert.deepEqual(await logs.drain(), ["hello", "hello"]);
});

test("Bookmark starts at the end", async (t) => {
  const logs = node(t, { InitialPosition: "Bookmark" });
  const pod = new Pod(logs.dir, "web").print("old ".repeat(500));
  await logs.start();
  pod.print("new");
  assert.deepEqual(await logs.next(1), ["new"]);
});

const line = fc.record({ isStart: fc.boolean(), length: fc.constantFrom(0, 30, 70, 3000) });
const action = fc.constantFrom(...Array(12).fill("none"), "rest", "rest", "restart", "rotate", "rotate", "stop");
const history = fc.record({
  streams: fc.tuple(...[0, 1].map(() => fc.array(line, { minLength: 3, maxLength: 15 }))),
  steps: fc.array(fc.tuple(fc.nat(1), action), { minLength: 120, maxLength: 120 }),
  groups: fc.boolean(),
});

for (const Kind of [Pod, DockerContainer]) {
  test(`${Kind.name}: every record arrives once, whole and in order, wherever rotations and restarts fall`, async () => {
    const play = async ({ streams, steps, groups }) => {
      const logs = node(undefined, { ...PATIENT, ...(groups && TRACES) });
      const container = new Kind(logs.dir, "web");
      const texts = streams.map((lines, s) =>
        lines.map(({ isStart, length }, n) => `${isStart || n === 0 ? "" : " "}<${s}:${n}>${"x".repeat(length)}`),
      );
      const split = (text, s) =>
        entriesOf(container.format, text, { stream: s ? "stderr" : "stdout", size: text.length > 99 ? 1100 : 30 });
      const entries = texts.map((lines, s) => lines.flatMap((text) => split(text, s)));
      let isRunning = false;
      for (const [s, act] of steps) {
        const entry = entries[s].shift() ?? entries[1 - s].shift();
        if (!entry) break;
        if (act === "rotate") container.rotate(entry);
        else container.append(entry);
        if (act === "restart" || act === "stop") await logs.stop();
        if (act === "restart") await logs.start();
        if (act === "restart" || act === "stop") isRunning = act === "restart";
        if (act === "rest" && isRunning) await sleep(60);
      }
      await logs.stop();
      await logs.drain();
      for (const [s, lines] of texts.entries()) {
        const expected = groups ? lines.join("\n").split(/\n(?! )/) : lines;
        assert.deepEqual(
          logs.texts.filter((text) => text.includes(`<${s}:`)),
          expected,
        );
      }
      assert.equal(logs.texts.filter((text) => !text.includes("<")).length, 0);
      const last = new Map();
      for (const { stream, position } of logs.records.filter((record) => record.stream)) {
        assert.ok(position > (last.get(stream) ?? -1), "positions rise");
        last.set(stream, position);
      }
      assert.deepEqual(logs.losses, []);
    };
    const numRuns = Number(process.env.RUNS ?? 15);
    await fc.assert(fc.asyncProperty(history, play), { seed: 7, numRuns, endOnFailure: true });
  });
}
