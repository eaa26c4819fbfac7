import assert from "node:assert/strict";
import { test } from "node:test";
import { Site } from "../support/agent.js";
import { useAws } from "./aws/harness.js";
import { LOGS } from "./scene.js";

test("a stream that may not be created holds up no other, and its records outlast a kill", async (t) => {
  const arrived = { denied: new Set(), open: new Set() };
  const onRecords = (records) => {
    for (const { stream, message } of records) arrived[stream].add(JSON.parse(message).number);
  };
  const aws = await useAws(t, { onRecords });
  aws.fault = ({ operation }, { logStreamName }) =>
    operation === "CreateLogStream" && logStreamName === "denied" && { error: "AccessDeniedException" };
  const site = new Site(t, aws).flow({
    source: { RecordParser: "SingleLineJson" },
    sink: { ...LOGS, LogStream: "{$app}", Format: "json" },
  });
  // Each stream gets more than a ring holds.
  const each = 9000;
  const lineOf = (_, number) => JSON.stringify({ app: number % 2 ? "open" : "denied", number, text: "x".repeat(2000) });
  site.append(Array.from({ length: each * 2 }, lineOf));

  const agent = await site.start();
  const { problem, setAside } = await site.actor("sink", ({ sent, problem }) => sent >= each && problem);
  assert.match(problem, /log stream "denied".*AccessDenied.*Fix: /);
  assert.deepEqual([arrived.open.size, arrived.denied.size, setAside], [each, 0, 0]);

  await agent.kill();
  aws.fault = undefined;
  assert.equal((await site.drain()).code, 0);
  assert.equal(arrived.denied.size, each);
});
