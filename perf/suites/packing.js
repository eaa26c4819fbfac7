import { alternate, measure } from "../support/measure.js";
import { tailrace } from "../support/programs.js";
import { table, usageCells } from "../support/report.js";
import { inputDir, KINESIS } from "../support/workloads.js";

const VARIANTS = {
  "A record an entry": {},
  "KPL aggregation": { Aggregation: "kpl" },
  "Line aggregation": { Aggregation: "lines" },
  "Line aggregation, gzip": { Aggregation: "lines", Compression: "gzip" },
};

/** What the opt-in ways of packing Kinesis entries save. */
export default async function packing({ endpoint, lines, rounds }) {
  const dir = inputDir("plain", { count: lines });
  const run = (keys) => () =>
    measure(tailrace({ sink: { ...KINESIS, ...keys } }, dir, endpoint), endpoint, {
      expected: lines,
      packed: "Aggregation" in keys,
    });
  const results = await alternate(
    Object.fromEntries(Object.entries(VARIANTS).map(([name, keys]) => [name, run(keys)])),
    rounds,
  );
  table(
    Object.entries(results).map(([name, usage]) => ({
      "Plain lines to Kinesis": name,
      ...usageCells(usage),
      Entries: usage.entries,
      "MB sent": (usage.bytes / 1e6).toFixed(0),
    })),
  );
}
