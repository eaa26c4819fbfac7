// Measures other processes through /proc, so the benchmarks need Linux.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { loopbackEnv } from "../../test/support/env.js";

const TICKS_PER_SECOND = 100;
const PATIENCE_MS = 600_000;

function cpuIn(statFile) {
  const fields = readFileSync(statFile, "utf8").split(") ").at(-1).split(" ");
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

/** `cpu` is user and system seconds of all threads. */
export function usageOf(pid) {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  const mib = (name) => Number(new RegExp(`${name}:\\s*(\\d+)`).exec(status)[1]) / 1024;
  return { cpu: cpuIn(`/proc/${pid}/stat`), peakMiB: mib("VmHWM"), residentMiB: mib("VmRSS") };
}

export function launch({ command, args, env }) {
  const startedAt = performance.now();
  const child = spawn(command, args, {
    env: loopbackEnv({ COMPUTERNAME: "bench", ...env }),
    stdio: ["ignore", "ignore", "pipe"],
  });
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
  });
  const closed = once(child, "close");
  return {
    pid: child.pid,
    usage: () => ({ ...usageOf(child.pid), wall: (performance.now() - startedAt) / 1000 }),
    /** Resolves with `event`, unless the process ends or takes too long first. */
    async awaiting(event) {
      const timer = setTimeout(() => child.kill("SIGKILL"), PATIENCE_MS);
      const ended = closed.then(() => Promise.reject(new Error(`${command} ended early:\n${stderr.slice(-3000)}`)));
      return Promise.race([event, ended]).finally(() => clearTimeout(timer));
    },
    end(signal = "SIGKILL") {
      child.kill(signal);
      return closed;
    },
  };
}

/** One run, from process start until the endpoint has the last record. Throws if what arrived is wrong. */
export async function measure(program, endpoint, run) {
  const { complete } = await endpoint.expect(run);
  const process = launch(program);
  await process.awaiting(complete);
  const usage = process.usage();
  await process.end();
  const tally = await endpoint.tally();
  if (tally.wrong) throw new Error(`${program.command} sent a wrong record: ${tally.wrong}`);
  if (tally.records > run.expected + (program.spareRecords ?? 0)) {
    throw new Error(`${program.command} sent ${tally.records} records of ${run.workload}, not ${run.expected}`);
  }
  if (run.workload && tally.checked === 0) throw new Error("no record was checked");
  return { ...usage, entries: tally.entries, bytes: tally.bytes };
}

export const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * share)];

/** Runs the contenders in turn, round after round, so that a drift of the machine hits all alike. Gives medians. */
export async function alternate(contenders, rounds) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) results[name].push(await run());
  }
  const medians = (runs) =>
    Object.fromEntries(
      Object.keys(runs[0]).map((key) => [
        key,
        quantile(
          runs.map((run) => run[key]),
          0.5,
        ),
      ]),
    );
  return Object.fromEntries(Object.entries(results).map(([name, runs]) => [name, medians(runs)]));
}
