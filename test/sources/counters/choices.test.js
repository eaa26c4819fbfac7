import assert from "node:assert/strict";
import { test } from "node:test";
import { windowsPerformanceCounterSource as source } from "#src/sources/counters/index.js";
import { inferMeasure } from "#src/sources/counters/units.js";
import { metricFor, wishesOf } from "#src/sources/counters/wishes.js";
import { readOptions } from "../../support/options.js";

const read = (...Categories) => readOptions(source, { Categories });
const wishesFor = (...entries) => wishesOf(read(...entries).Categories).get(entries[0].Category);

test("a unit follows from the counter's name, by the first rule that fits", () => {
  const units = {
    "% Committed Bytes In Use": "Percent",
    "percentage of Bytes/sec": "Percent",
    "Disk Read Bytes/sec": "Bytes/Second",
    "KBytes Sent / Sec": "Kilobytes/Second",
    "Rate of MBytes": "Megabytes/Second",
    "Hit rate": "Count/Second",
    "rate of change": "Count",
    "Available MBytes": "Megabytes",
    "Latency Bytes": "Bytes",
    "Wait Milliseconds": "Milliseconds",
    "Latency in Seconds": "Seconds",
    "RPC Latency": "Milliseconds",
    "Avg. Disk sec/Read": "Seconds",
    Processes: "Count",
  };
  for (const [name, unit] of Object.entries(units)) assert.deepEqual(inferMeasure(name), { unit }, name);
  assert.deepEqual(inferMeasure("Latency (100 ns)"), { unit: "Microseconds", divisor: 10 });
});

test("instances are chosen by whole names with wildcards, as text or a list, and by a pattern", () => {
  const instances = ["C:", "c:", "D:", " D:", "_Total", "chrome", "chrome#1", "LAN* 1"];
  const chosen = (keys) => instances.filter(wishesFor({ Category: "X", Counters: ["Y"], ...keys })[0].selects);
  assert.deepEqual(chosen({ Instances: "*" }), instances);
  assert.deepEqual(chosen({ Instances: "C:; D:;chrom" }), ["C:", " D:"]);
  assert.deepEqual(chosen({ Instances: ["?:", "chrome*;_Total"] }), ["C:", "c:", "D:", "_Total", "chrome", "chrome#1"]);
  assert.deepEqual(chosen({ Instances: "C:", InstanceRegex: "\\* \\d$|Tot" }), ["C:", "_Total", "LAN* 1"]);
});

test("the first usable unit and name for a counter win, across the entries of its category", () => {
  const wishes = wishesFor(
    { Category: "Disk", Counters: ["Wait 100 ns", { Counter: "*", Unit: "Bits", Rename: "All" }] },
    { Category: "disk", Counters: [{ Counter: "Wait 100 ns", Unit: "furlongs", Rename: "Wait" }] },
    {
      Category: "Disk",
      Counters: ["countsecond", "Bytes"].map((Unit) => ({ Counter: "Wait 100 ns", Unit, Rename: "B" })),
    },
  );
  assert.deepEqual(metricFor("Wait 100 ns", wishes), { name: "Wait", unit: "Count/Second" });
});

test("what would not do as it seems is a warning", () => {
  const Counters = [
    { Counter: "A*", Unit: "Count" },
    { Counter: "B", Unit: "Miles" },
    { Counter: "C", Rename: "D" },
    "E",
  ];
  const warnings = [];
  source.check(read({ Category: "X", Instances: "^\\d+$", Counters }), { warn: (_, reason) => warnings.push(reason) });
  assert.deepEqual(warnings, [
    'the instance "^\\d+$" of X looks like a regular expression',
    '"A*" of X has a wildcard, so its Unit and Rename are ignored',
    '"Miles" is not a CloudWatch unit, so that of "B" of X is inferred',
    '"C" of X is sent as "D", whereas the AWS agent ignores Rename',
  ]);
});

test("what cannot work is refused when the config loads", () => {
  assert.throws(() => read(), /Categories/);
  assert.throws(() => read({ Category: "X", Counters: ["A"], InstanceRegex: "(" }), /InstanceRegex/);
});
