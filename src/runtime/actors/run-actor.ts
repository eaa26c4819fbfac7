import { readlinkSync } from "node:fs";
import { logTo } from "../../base/log/log.js";
import { limitRepeats } from "../../base/log/repeats.js";
import { Counters } from "../../contracts/counters.js";
import { Guard } from "../../contracts/guard.js";
import { Fence } from "../../transport/ring/fence.js";
import { FAULTS } from "./faults.js";
import { Peer } from "./peer.js";
import type { Actor, ActorControl, Fault, Host, Job, WorkerData } from "./protocol.js";
import type { Runtime } from "./runtime.js";
import { tidyHeap } from "./tidy.js";

const DAY_MS = 86_400_000;

/** By this, Linux tells the supervisor whether a silent thread is only waiting for a core. */
function ownThreadId(): number {
  try {
    return process.platform === "linux" ? Number(readlinkSync("/proc/thread-self").split("/").at(-1)) : 0;
  } catch {
    // /proc is not mounted.
    return 0;
  }
}

async function createActor(job: Job, runtime: Runtime): Promise<Actor<ActorControl>> {
  switch (job.kind) {
    case "source":
      return (await import("./source-actor.js")).startSource(job, runtime);
    case "pipe":
      return (await import("./pipe-actor.js")).startPipe(job, runtime);
    case "sink":
      return (await import("./sink-actor.js")).startSink(job, runtime);
    case "trial": {
      const { importModule, linkModule } = await import("../../platform/modules/load.js");
      await (job.depth === "run" ? importModule : linkModule)(job.file);
      return { async stop() {} };
    }
  }
}

/** Runs one actor in this thread. Whatever it throws or rejects ends the thread, and the supervisor takes over. */
export async function runActor(data: WorkerData): Promise<void> {
  const guard = new Guard(data.guard, data.poison);
  const control = {
    beat: () => guard.beat(),
    tidy: tidyHeap,
    inject: (fault: Fault) => void setImmediate(FAULTS[fault]),
  };
  const host = new Peer<Host>(data.port, control);
  guard.threadId = ownThreadId();
  Fence.standBehind([data.fence]);
  const log = limitRepeats(logTo((level, message) => host.tell("log", level, message)));

  let lastProblem: string | undefined;
  const reportProblem = (problem: string | undefined) => {
    if (problem !== undefined) log.error(problem);
    if (problem !== lastProblem) host.tell("reportProblem", problem);
    lastProblem = problem;
  };

  let lastNotice: string | undefined;
  const reportNotice = (notice: string | undefined) => {
    if (notice === lastNotice) return;
    if (notice !== undefined) log.warn(notice);
    host.tell("reportNotice", notice);
    lastNotice = notice;
  };

  // A wait on a ring does not keep a thread alive.
  setInterval(() => {}, DAY_MS);

  if (data.code.length > 0) {
    const { confineThread } = await import("../../platform/modules/confine.js");
    const moduleLog = limitRepeats(logTo((level, message) => host.tell("print", level, message)));
    confineThread(data.code, moduleLog, data.heapLimitMb, () => guard.beat());
  }
  const context = { id: data.id, key: data.key, log, counters: new Counters(data.counters), guard };
  Object.assign(
    control,
    await createActor(data.job, { context, host, strikes: data.strikes, reportProblem, reportNotice }),
  );
  host.tell("started");
  guard.beat();
}
