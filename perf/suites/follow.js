import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { tempDir } from "../../test/support/temp.js";
import { LINES } from "../support/lines.js";
import { launch } from "../support/measure.js";
import { fluentBit, tailrace } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { watchThreads } from "../support/threads.js";
import { runOf, WORKLOADS } from "../support/workloads.js";

const RATES = [100, 2000, 20_000];
const APPEND_EVERY_MS = 5;
const SECONDS = { warmUp: 8, watch: 15 };

/** Appends plain lines at `rate` a second, until there are `count`. Returns the mean time between two turns. */
async function append(fd, rate, count) {
  const startedAt = performance.now();
  let turns = 0;
  for (let written = 0; written < count; turns++) {
    const due = Math.min(count, Math.floor(((performance.now() - startedAt) * rate) / 1000));
    const lines = Array.from({ length: due - written }, (_, at) => `${LINES.plain(written + at, 256)}\n`);
    if (lines.length > 0) writeSync(fd, lines.join(""));
    written = due;
    await sleep(APPEND_EVERY_MS);
  }
  return (performance.now() - startedAt) / turns;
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
  const apartMs = await appending;
  if (apartMs > 2 * APPEND_EVERY_MS) console.log(`The machine is busy: writes were ${apartMs.toFixed(0)} ms apart.\n`);
  await shipper.awaiting(complete);
  await shipper.end();
  closeSync(fd);
  const { wrong, records } = await endpoint.tally();
  if (wrong || records !== count)
    throw new Error(wrong ? `a wrong record: ${wrong}` : `${records} records of ${count}`);
  return cost;
}

const peer =
  (keys) =>
  (workload, ...rest) =>
    fluentBit({ ...workload, peer: { flush: 1, ...keys } }, ...rest);

/** The target is Fluent Bit as it follows by default, by change notices. It can also poll, four times a second. */
const PEERS = { "Fluent Bit, the target": peer({}), "Fluent Bit, polling": peer({ tail: { Inotify_Watcher: "Off" } }) };

/** Each figure is a mean over time already, so one run is enough. */
export default async function follow({ endpoint }) {
  const hasPeer = Boolean(process.env.FLUENT_BIT);
  if (!hasPeer) console.log("Set FLUENT_BIT to a fluent-bit binary to compare with it.\n");
  const rows = [];
  for (const rate of RATES) {
    const ours = await following(tailrace, endpoint, rate);
    const theirs = [];
    for (const [name, program] of hasPeer ? Object.entries(PEERS) : []) {
      theirs.push([name, (await following(program, endpoint, rate)).percent]);
    }
    rows.push({
      "Lines a second": rate.toLocaleString("en-US"),
      "Tailrace, % of a core": against(ours.percent.toFixed(2), !hasPeer || ours.percent <= theirs[0][1]),
      ...Object.fromEntries(theirs.map(([name, percent]) => [name, percent.toFixed(2)])),
      "Tailrace's wake-ups a second": ours.wakeUps.toFixed(0),
    });
  }
  table(rows);
}
