import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { tempDir } from "../../test/support/temp.js";
import { LINES } from "../support/lines.js";
import { alternate, launch } from "../support/measure.js";
import { fluentBit, tailrace } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { watchThreads } from "../support/threads.js";
import { runOf, WORKLOADS } from "../support/workloads.js";

const RATES = [100, 2000, 20_000];
const APPEND_EVERY_MS = 5;
const SECONDS = { warmUp: 10, watch: 20 };

/** Appends plain lines at `rate` a second, until there are `count`. */
async function append(fd, rate, count) {
  const startedAt = performance.now();
  for (let written = 0; written < count; await sleep(APPEND_EVERY_MS)) {
    const due = Math.min(count, Math.floor(((performance.now() - startedAt) * rate) / 1000));
    const lines = Array.from({ length: due - written }, (_, at) => `${LINES.plain(written + at, 256)}\n`);
    if (lines.length > 0) writeSync(fd, lines.join(""));
    written = due;
  }
}

/** What a program costs while it follows one log. Throws unless every line arrives, once. */
export async function following(program, endpoint, rate, { warmUp, watch } = SECONDS) {
  const dir = tempDir();
  const fd = openSync(join(dir, "app.log"), "a");
  const count = rate * (warmUp + watch + 1);
  const { complete } = await endpoint.expect(runOf(WORKLOADS.plain, count));
  const shipper = launch(program(WORKLOADS.plain, dir, endpoint));
  const appending = append(fd, rate, count);
  await shipper.awaiting(sleep(warmUp * 1000));
  const measured = watchThreads(shipper.pid);
  await shipper.awaiting(sleep(watch * 1000));
  const cost = measured();
  await appending;
  await shipper.awaiting(complete);
  await shipper.end();
  closeSync(fd);
  const { wrong, records, requests } = await endpoint.tally();
  if (wrong || records !== count)
    throw new Error(wrong ? `a wrong record: ${wrong}` : `${records} records of ${count}`);
  return { ...cost, requests: (requests * rate) / count };
}

export default async function follow({ endpoint, rounds }) {
  const hasPeer = Boolean(process.env.FLUENT_BIT);
  if (!hasPeer) console.log("Set FLUENT_BIT to a fluent-bit binary to compare with it.\n");
  const rows = [];
  for (const rate of RATES) {
    const run = (program) => () => following(program, endpoint, rate);
    const { ours, theirs } = await alternate(
      { ours: run(tailrace), ...(hasPeer && { theirs: run(fluentBit) }) },
      rounds,
    );
    const both = (key, digits) => [ours, theirs].flatMap((cost) => cost?.[key].toFixed(digits) ?? []).join(" / ");
    rows.push({
      [hasPeer ? "Tailrace / Fluent Bit" : "Tailrace"]: `${rate.toLocaleString("en-US")} lines a second`,
      "% of a core": against(both("percent", 2), !theirs || ours.percent <= theirs.percent),
      "Wake-ups a second": both("wakeUps", 0),
      "Requests a second": both("requests", 1),
    });
  }
  table(rows);
}
