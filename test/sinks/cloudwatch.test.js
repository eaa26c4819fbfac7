import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { packSamples } from "#src/records/metrics/sample.js";
import { computerName } from "#src/records/templates/variables.js";
import { compileFilter } from "#src/sinks/cloudwatch/filter.js";
import { cloudWatch } from "#src/sinks/cloudwatch/index.js";
import { Batch } from "#src/transport/batch/batch.js";
import { startAws } from "../support/aws/endpoint.js";
import { readOptions } from "../support/options.js";
import { contextOf, deliver, textsOf } from "../support/records.js";

const NOW = Date.now();
const sample = (name, id, value, more) => ({
  name,
  id,
  value,
  category: "Disk",
  unit: "Count",
  kind: "counter",
  ...more,
});
const transformOf = (given) => cloudWatch.metrics.createTransform(readOptions(cloudWatch, given), contextOf());

/** What the pipe makes of one sampling. */
async function convert(given, samples, seconds = given.Interval ?? 60) {
  const transform = await transformOf(given);
  const texts = [];
  const setAside = [];
  for (const input of packSamples(samples, seconds, NOW).map(({ batch }) => Batch.from(batch))) {
    for (let from = 0; from < input.count; ) {
      const result = transform.run(input, from, 1);
      texts.push(...textsOf(Batch.from(result.output)));
      setAside.push(...result.setAside);
      from = result.next;
    }
  }
  return { texts, setAside, datums: texts.map((text) => JSON.parse(text)) };
}

const brief = ({ MetricName, Dimensions, Value }) =>
  `${MetricName}[${Dimensions.find(({ Name }) => Name === "Id")?.Value ?? ""}]=${Value}`;

test("a datum has the host, then the id, then the category", async () => {
  const { datums } = await convert({}, [sample("% Free Space", "C:", 37.8, { unit: "Percent" })]);
  const Dimensions = [
    { Name: "ComputerName", Value: computerName() },
    { Name: "Id", Value: "C:" },
    { Name: "Category", Value: "Disk" },
  ];
  assert.deepEqual(datums, [
    {
      MetricName: "% Free Space",
      Dimensions,
      Value: 37.8,
      Unit: "Percent",
      StorageResolution: 60,
      Timestamp: NOW / 1000,
    },
  ]);
});

test("written dimensions replace the defaults, without empty or repeated ones", async () => {
  const Dimensions = "Host={ComputerName};None={env:TAILRACE_NOT_SET};Category=mine; Pad=a=b;";
  const [datum] = (await convert({ Dimensions, Interval: 10 }, [sample("A", undefined, 1)])).datums;
  const pairs = datum.Dimensions.map(({ Name, Value }) => `${Name}=${Value}`);
  assert.deepEqual(pairs, [`Host=${computerName()}`, " Pad=a", "Category=Disk"]);
  assert.equal(datum.StorageResolution, 1);
});

test("dimensions that the service would refuse are refused at load", () => {
  const many = Array.from({ length: 29 }, (_, at) => `d${at}=x`).join(";");
  for (const text of ["Host", "=x", ":a=x", "é=x", "a=1;a=2", many]) {
    assert.throws(() => cloudWatch.options.Dimensions.check(text), /Fix: /);
  }
});

test("the filter picks global metrics, single ids and totals", async () => {
  const gauge = { kind: "gauge" };
  const samples = [
    ...[sample("Started", undefined, 1), sample("Reads (+)", "a", 2), sample("Reads (+)", "b.c", 3.5)],
    ...[sample("Latency", "a", 10, gauge), sample("Latency", "b", 15, gauge)],
  ];
  const cases = {
    "*": ["Started[]=1"],
    " *.a ; St?rted": ["Started[]=1", "Reads (+)[a]=2", "Latency[a]=10"],
    "Reads (+).*.*": ["Reads (+)[b.c]=3.5"],
    "*._Total;Latency.b": ["Reads (+)[]=5.5", "Latency[b]=15", "Latency[]=12"],
    "started;Latency": [],
  };
  for (const [MetricsFilter, expected] of Object.entries(cases)) {
    assert.deepEqual((await convert({ MetricsFilter }, samples)).datums.map(brief), expected);
  }
});

test("wildcards match as the equivalent regular expression does", () => {
  const over = (letters) => fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength: 6 });
  const property = fc.property(over("ab.*?"), over("ab."), (pattern, name) => {
    const source = pattern.replaceAll(".", "\\.").replaceAll("*", "[^.]*").replaceAll("?", "[^.]");
    assert.equal(compileFilter(pattern).passes({ name }), new RegExp(`^${source}$`).test(name));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test("values that the service cannot take are set aside with their total, and never zeroed", async () => {
  const values = [Number.NaN, Number.NEGATIVE_INFINITY, 1e200, 1e-200, 0, -4];
  const samples = values.map((value, at) => sample("A", `${at}`, value));
  const { datums, setAside } = await convert({ MetricsFilter: "A.*;A._Total" }, samples);
  assert.deepEqual(datums.map(brief), ["A[4]=0", "A[5]=-4"]);
  assert.deepEqual(
    setAside.map(({ bytes }) => brief(JSON.parse(bytes))),
    ["A[0]=NaN", "A[1]=-Infinity", "A[2]=1e+200", "A[3]=1e-200", "A[]=NaN"],
  );
});

test("a huge sampling yields each datum and each total once", async () => {
  const samples = Array.from({ length: 30_000 }, (_, at) => sample(`M${at % 3}`, `${at}`, 1));
  const lines = (await convert({ MetricsFilter: "*.*;*._Total" }, samples)).datums.map(brief);
  assert.deepEqual([lines.length, new Set(lines).size], [30_003, 30_003]);
  assert.deepEqual(
    lines.filter((line) => line.includes("[]")),
    ["M0[]=10000", "M1[]=10000", "M2[]=10000"],
  );
});

test("samples of another period are passed over", async () => {
  assert.deepEqual((await convert({}, [sample("A", "a", 1)], 5)).texts, []);
});

test("the service takes datums whatever their names held", async (t) => {
  const aws = await startAws();
  const sink = await cloudWatch.create(readOptions(cloudWatch, { ServiceURL: aws.url }), contextOf());
  t.after(() => Promise.all([sink.close(), aws.close()]));
  const ids = ["イ", "ー", 'a"\n', " ", "x".repeat(2000)];
  const { texts } = await convert(
    {},
    ids.map((id) => sample("Größe", id, 1)),
  );
  assert.deepEqual(await deliver(sink, texts), []);
  assert.deepEqual(
    aws.records.map((datum) => `${datum.namespace} ${brief(datum)}`),
    ["\\u30a4", "\\u30fc", 'a"\\u000a', "", "x".repeat(1024)].map((id) => `KinesisTap Gr\\u00f6\\u00dfe[${id}]=1`),
  );
});
