import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startAws } from "../support/aws/endpoint.js";
import { flow, linesIn, WindowsSite } from "./harness/agent.js";
import { obey } from "./harness/event-log.js";
import { Machine, until } from "./harness/machine.js";
import { counter } from "./harness/pdh.js";

const machine = new Machine({ standIns: ["pdh"] });
after(() => machine.shutDown());
const { pdh } = machine.scripts;

const readsOf = (...values) =>
  counter(["LogicalDisk", "Logischer Datenträger"], ["Disk Reads/sec", "Lesevorgänge/s"], values);
const SOURCE = {
  SourceType: "WindowsPerformanceCounterSource",
  Categories: [{ Category: "LogicalDisk", Instances: "?:", Counters: ["Disk *"] }],
};
const METRICS = {
  SinkType: "CloudWatch",
  StreamName: undefined,
  BufferInterval: undefined,
  Namespace: "Acme",
  Dimensions: "Site=one",
};

const delaying = () => until(() => pdh.journal.includes("delaying PdhCollectQueryData"));

async function setUp(t, config) {
  pdh.reset();
  pdh.send(readsOf(["C:", 37.8], ["_Total", 40]));
  const aws = await startAws();
  t.after(() => aws.close());
  return { aws, site: new WindowsSite(t, machine, aws, config) };
}

test("sampling counters", (t) => {
  pdh.reset();
  return machine.runSuite(t, new URL("guest/counters.js", import.meta.url));
});

test("a drain sends one primed sample to CloudWatch, and one as JSON to a stream", async (t) => {
  const config = flow({ ...SOURCE, Interval: 30 }, METRICS);
  config.Sinks.push({ Id: "stream", SinkType: "KinesisFirehose", StreamName: "logs" });
  config.Pipes.push({ Id: "second", SourceRef: "source", SinkRef: "stream" });
  const { aws, site } = await setUp(t, config);
  await site.drain();
  const datums = aws.records.filter(({ MetricName }) => MetricName);
  const Dimensions = [
    { Name: "Site", Value: "one" },
    { Name: "Id", Value: "C:" },
    { Name: "Category", Value: "LogicalDisk" },
  ];
  assert.deepEqual(
    datums.map((datum) => [datum.namespace, datum.MetricName, datum.Dimensions, datum.Value, datum.Unit]),
    [["Acme", "Disk Reads/sec", Dimensions, 37.8, "Count/Second"]],
  );
  assert.deepEqual(
    aws.lines().map((line) => line.replace(/\d{4}-.*Z/, "TIME")),
    [
      '{"name":"Disk Reads/sec","category":"LogicalDisk","id":"C:","value":37.8,"unit":"Count/Second","kind":"counter","time":"TIME"}',
    ],
  );
  assert.deepEqual(aws.violations, []);
});

test("a slow first collection is not a hang, and instances are followed afterwards", async (t) => {
  const { aws, site } = await setUp(t, flow({ ...SOURCE, Interval: 0.2 }));
  pdh.send(["delay", "PdhCollectQueryData", 5000, 1]);
  const agent = await site.start();
  await delaying();
  const { opened } = await obey(pdh);
  await aws.arrived(1);
  assert.equal((await obey(pdh)).opened, opened);
  await obey(pdh, readsOf(["C:", "invalid"], ["D:", 2]));
  await aws.until(() => aws.lines().some((line) => line.includes('"id":"D:","value":2,')));
  const { code, stderr } = await agent.stop();
  assert.equal(code, 0, stderr);
  assert.deepEqual(new Set(aws.lines().map((line) => JSON.parse(line).value)), new Set([37.8, 2]));
});

test("with more stuck sources than Node has threads for such calls, files still flow", async (t) => {
  const config = flow(linesIn("C:\\logs"));
  for (const Id of ["a", "b", "c", "d", "e"]) {
    config.Sources.push({ Id, ...SOURCE });
    config.Pipes.push({ Id: `from-${Id}`, SourceRef: Id, SinkRef: "sink" });
  }
  const { aws, site } = await setUp(t, config);
  pdh.send(["delay", "PdhCollectQueryData", 600_000, 5]);
  await site.start();
  await delaying();
  await until(async () =>
    JSON.parse(await site.command("status", "--json")).actors.every(({ state }) => state === "running"),
  );
  machine.write("C:\\logs\\a.log", "a line\n");
  await aws.arrived(1);
  assert.deepEqual([aws.lines(), (await obey(pdh)).opened], [["a line"], 1]);
});

test("a restart during a slow call waits for it, and does not cost the process", async (t) => {
  const { site } = await setUp(t, flow({ ...SOURCE, Interval: 0.2 }));
  const agent = await site.start();
  await until(async () => (await obey(pdh)).collections > 0);
  const before = await obey(pdh, ["delay", "PdhCollectQueryData", 12_000, 1]);
  await delaying();
  await site.command("restart", "source");
  await until(async () => (await obey(pdh)).opened > before.opened);
  assert.equal((await obey(pdh)).queries, 1);
  assert.equal((await agent.stop()).code, 0);
});

for (const mode of ["kill", "throw"]) {
  test(`a ${mode} inside PDH's calls, again and again, leaks no query`, async (t) => {
    const { site } = await setUp(t, flow({ ...SOURCE, Interval: 0.1 }));
    pdh.send(["delay", "PdhCollectQueryData", 1000, 1e6]);
    const agent = await site.start("--chaos", `${mode}:3000`, "--chaos-only", "source");
    for (let round = 1; round <= 4; round++) {
      await until(async () => (await obey(pdh)).opened >= round);
      assert.ok((await obey(pdh)).queries <= 1);
    }
    const { code, stderr } = await agent.stop();
    assert.equal(code, 0, stderr);
  });
}
