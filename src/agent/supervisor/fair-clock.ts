import { readFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";

/** A thread that has had half a core has had its chance. */
const CPU_WEIGHT = 2;
/** So that a blocked thread is found in the end, on a machine that never idles. */
const LEAST_SHARE = 0.1;
const MACHINE_EVERY_MS = 200;
/** Linux counts a thread's CPU time in these. */
const JIFFY_MS = 10;

export interface Load {
  /** Cores that this process could have had, and nobody used. */
  idleCores: number;
  processCores: number;
  /** This process's threads that are silent, and may all want a core. */
  contenders: number;
}

/** How much of the time a thread can be taken to have had its chance, where only the machine's load is known. */
export const shareUnder = ({ idleCores, processCores, contenders }: Load): number =>
  Math.min(1, Math.max(LEAST_SHARE, CPU_WEIGHT * idleCores, (CPU_WEIGHT * processCores) / Math.max(1, contenders)));

function readMachine() {
  const cores = cpus();
  const { user, system } = process.cpuUsage();
  const idleMs = cores.reduce((sum, { times }) => sum + times.idle, 0);
  return { at: performance.now(), idleMs, cpuMs: (user + system) / 1000, cores: cores.length };
}

const machine = { last: undefined as ReturnType<typeof readMachine> | undefined, share: 0, asking: new Set<object>() };

/** One reading serves all the clocks, as it takes a millisecond or more. */
function machineShare(clock: object): number {
  const { last, asking } = machine;
  asking.add(clock);
  if (last && performance.now() - last.at < MACHINE_EVERY_MS) return machine.share;
  const now = readMachine();
  const elapsedMs = now.at - (last?.at ?? -Infinity);
  const forbiddenCores = Math.max(0, now.cores - availableParallelism());
  const isRecent = last && elapsedMs < 10 * MACHINE_EVERY_MS;
  machine.share = shareUnder({
    idleCores: isRecent ? (now.idleMs - last.idleMs) / elapsedMs - forbiddenCores : 0,
    processCores: isRecent ? (now.cpuMs - last.cpuMs) / elapsedMs : 0,
    contenders: asking.size,
  });
  machine.last = now;
  asking.clear();
  return machine.share;
}

function readThread(id: number): { wantsCore: boolean; cpuMs: number } | undefined {
  try {
    const stat = readFileSync(`/proc/self/task/${id}/stat`, "latin1");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return { wantsCore: fields[0] === "R", cpuMs: (Number(fields[11]) + Number(fields[12])) * JIFFY_MS };
  } catch {
    // The thread has just ended.
    return undefined;
  }
}

/**
 * Counts the time in which a thread ran or was blocked, and leaves out the time in which it waited for a core. Linux
 * tells that for each thread; elsewhere it is judged from the machine's load.
 */
export class FairClock {
  ms = 0;
  #cpuMs: number | undefined;

  /** `threadId` is the system's, or 0 where that is not known. */
  advance(elapsedMs: number, threadId: number): void {
    const thread = threadId > 0 ? readThread(threadId) : undefined;
    if (!thread) this.ms += elapsedMs * machineShare(this);
    else this.ms += thread.wantsCore ? CPU_WEIGHT * (thread.cpuMs - (this.#cpuMs ?? thread.cpuMs)) : elapsedMs;
    this.#cpuMs = thread?.cpuMs;
  }
}
