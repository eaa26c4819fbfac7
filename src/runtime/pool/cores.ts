import { readFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { posix } from "node:path";

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    // No such controller, or not Linux.
    return "";
  }
}

/** The cores that Linux control groups allow this process; Node 20 does not count them. Infinity without a limit. */
export function containerCores(root = "/sys/fs/cgroup", membership = read("/proc/self/cgroup")): number {
  const quotas = [`${read(`${root}/cpu/cpu.cfs_quota_us`).trim()} ${read(`${root}/cpu/cpu.cfs_period_us`)}`];
  // Version 2: the tightest limit of the process's group and those above it.
  for (let group = /^0::(\/.*)$/m.exec(membership)?.[1] ?? "/"; ; group = posix.dirname(group)) {
    quotas.push(read(posix.join(root, group, "cpu.max")));
    if (group === "/") break;
  }
  const limits = quotas.map((text) => text.split(" ").map(Number)).map(([quota = 0, period = 0]) => quota / period);
  return Math.min(...limits.filter((cores) => cores > 0));
}

/** Starts a measurement. The function that it returns says how many more cores this process could have used since. */
export function measureFreeCores(): () => number {
  const idleMs = () => cpus().reduce((sum, { times }) => sum + times.idle, 0);
  const before = { at: performance.now(), idleMs: idleMs(), usage: process.cpuUsage() };
  return () => {
    const elapsedMs = performance.now() - before.at;
    const { user, system } = process.cpuUsage(before.usage);
    const allowed = Math.min(availableParallelism(), containerCores());
    return Math.min(allowed - (user + system) / 1000 / elapsedMs, (idleMs() - before.idleMs) / elapsedMs);
  };
}
