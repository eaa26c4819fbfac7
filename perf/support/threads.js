// The cost of a process that is mostly asleep. The scheduler's own sums are exact, where /proc/PID/stat counts in 10 ms.
import { readdirSync, readFileSync } from "node:fs";

function readThreads(pid) {
  const read = (id) => {
    const [nanoseconds] = readFileSync(`/proc/${pid}/task/${id}/schedstat`, "latin1").split(" ");
    const [, sleeps] = /^voluntary_ctxt_switches:\s*(\d+)/m.exec(
      readFileSync(`/proc/${pid}/task/${id}/status`, "latin1"),
    );
    return [id, { ms: Number(nanoseconds) / 1e6, sleeps: Number(sleeps) }];
  };
  return new Map(readdirSync(`/proc/${pid}/task`).map(read));
}

/** Starts a measurement. The function that it returns gives the share of a core, and the wake-ups a second, since. */
export function watchThreads(pid) {
  const [before, startedAt] = [readThreads(pid), performance.now()];
  return () => {
    const [after, elapsedMs] = [readThreads(pid), performance.now() - startedAt];
    if ([...before.keys()].some((id) => !after.has(id))) throw new Error("a thread ended, and took its cost with it");
    const total = (key) => [...after].reduce((sum, [id, now]) => sum + now[key] - (before.get(id)?.[key] ?? 0), 0);
    return { percent: (100 * total("ms")) / elapsedMs, wakeUps: (1000 * total("sleeps")) / elapsedMs };
  };
}
