import { alternate, measure } from "../support/measure.js";
import { tailrace } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { inputDir, runOf, WORKLOADS } from "../support/workloads.js";

/** What ten times the input costs. */
export default async function growth({ endpoint, lines, rounds }) {
  const shapes = {
    [`Lines: ${lines / 2} to ${lines * 5}`]: [{ count: lines / 2 }, { count: lines * 5 }],
    "Files of 50 lines: 2,000 to 20,000": [2000, 20_000].map((files) => ({ count: files * 50, files })),
    "Line length: 256 to 2,560 bytes": [256, 2560].map((bytes) => ({ count: lines / 2, bytes })),
  };
  const run = (shape) => () => {
    const program = tailrace(WORKLOADS.plain, inputDir("plain", shape), endpoint);
    return measure(program, endpoint, { ...runOf(WORKLOADS.plain, shape.count), lineBytes: shape.bytes ?? 256 });
  };
  const rows = [];
  for (const [name, [smallShape, largeShape]] of Object.entries(shapes)) {
    const { small, large } = await alternate({ small: run(smallShape), large: run(largeShape) }, rounds);
    rows.push({
      "Ten times the": name,
      "CPU s": `${small.cpu.toFixed(2)} to ${large.cpu.toFixed(2)}`,
      Factor: against(`${(large.cpu / small.cpu).toFixed(1)}x`, large.cpu <= small.cpu * 10),
      "Peak MiB": `${small.peakMiB.toFixed(0)} to ${large.peakMiB.toFixed(0)}`,
    });
  }
  table(rows);
}
