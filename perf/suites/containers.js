import { join } from "node:path";
import { Site } from "../../test/support/agent.js";
import { cri, Pod } from "../../test/support/node.js";
import { tempDir } from "../../test/support/temp.js";
import { LINES } from "../support/lines.js";
import { alternate, measure } from "../support/measure.js";
import { envFor, fluentBit, tailraceAt } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { WORKLOADS } from "../support/workloads.js";

const TARGET = 1.5;
const PODS = 20;
const LINES_AT_ONCE = 250;
const MESSAGE_BYTES = 256;
/** What Fluent Bit ships under the name `cri`. */
const CRI_PARSER = {
  Format: "regex",
  Regex: "^(?<time>[^ ]+) (?<stream>stdout|stderr) (?<logtag>[^ ]*) (?<message>.*)$",
  Time_Key: "time",
  Time_Format: "%Y-%m-%dT%H:%M:%S.%L%z",
  Time_Keep: "On",
};

const FIREHOSE = { SinkType: "KinesisFirehose", StreamName: "bench" };
const MESSAGE = { output: { log_key: "message" }, isChecked: true };
const CASES = [
  { title: "CRI messages to Firehose", sink: FIREHOSE, ...MESSAGE },
  { title: "CRI messages with their times to Logs", sink: WORKLOADS.logs.sink, ...MESSAGE },
  { title: "CRI fields as JSON to Firehose", sink: { ...FIREHOSE, Format: "json" }, output: {} },
];

function writeNode(lines) {
  const root = tempDir();
  const pods = Array.from({ length: PODS }, (_, n) => new Pod(root, `web-${n}`));
  for (let from = 0; from < lines; from += LINES_AT_ONCE) {
    const entries = Array.from({ length: LINES_AT_ONCE }, (_, n) => cri(LINES.plain(from + n, MESSAGE_BYTES)));
    pods[(from / LINES_AT_ONCE) % PODS].append(...entries);
  }
  return root;
}

/** A node's backlog, beside Fluent Bit with its `cri` parser. */
export default async function containers({ endpoint, lines, rounds }) {
  const hasPeer = Boolean(process.env.FLUENT_BIT);
  if (!hasPeer) console.log("Set FLUENT_BIT to a fluent-bit binary to compare with it.\n");
  const root = writeNode(lines);
  const source = { SourceType: "ContainerLogSource", Directory: root, FileNameFilter: undefined };
  const rows = [];
  for (const { title, sink, output, isChecked } of CASES) {
    const run = (program) => () => measure(program(), endpoint, { expected: lines, workload: isChecked && "plain" });
    const peer = { parser: CRI_PARSER, output };
    const { ours, theirs } = await alternate(
      {
        ours: run(() => tailraceAt(new Site().flow({ source, sink }), envFor(endpoint))),
        ...(hasPeer && { theirs: run(() => fluentBit({ sink, peer }, join(root, "*", "*"), endpoint)) }),
      },
      rounds,
    );
    const both = (key, digits) => [ours, theirs].flatMap((usage) => usage?.[key].toFixed(digits) ?? []).join(" / ");
    const ratio = theirs && theirs.cpu / ours.cpu;
    rows.push({
      [theirs ? "Tailrace / Fluent Bit" : "Tailrace"]: title,
      "CPU s": both("cpu", 2),
      ...(theirs && { "By CPU": against(`${ratio.toFixed(2)}x`, ratio >= TARGET), Target: `${TARGET}x` }),
      "Peak MiB": both("peakMiB", 0),
    });
  }
  table(rows);
}
