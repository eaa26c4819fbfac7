// Ends workers as the supervisor does, at the worst moments. Each function resolves with the stand-in's counts.
import { once } from "node:events";
import { parentPort, Worker, workerData } from "node:worker_threads";
import { logTo } from "#src/base/log/log.js";
import { Counters } from "#src/contracts/counters.js";
import { Guard } from "#src/contracts/guard.js";
import { runEtw } from "#src/sources/etw/run.js";
import { Trace } from "#src/sources/etw/trace.js";
import { flood } from "../harness/etw.js";
import { obey } from "../harness/event-log.js";
import { until } from "../harness/machine.js";
import { Script } from "../harness/script.js";

const source = { key: "default/source", stateDir: "C:\\state", scratch: new SharedArrayBuffer(64) };
const start = () => new Worker(new URL(import.meta.url), { workerData: source });

/** As when the supervisor's patience has run out. */
async function end(worker) {
  const interrupted = new Trace(source).interrupt();
  await Promise.all([worker.terminate(), interrupted]);
  new Trace(source).release();
}

export async function terminateInCallbacks(rounds) {
  const script = new Script("C:\\stand-ins\\etw");
  await obey(script, flood(200));
  for (let round = 0; round < rounds; round++) {
    const worker = start();
    await once(worker, "message");
    await end(worker);
  }
  return obey(script);
}

/** One interrupt must be enough for the worker to give its trace up. */
export async function interruptBefore(calls) {
  const script = new Script("C:\\stand-ins\\etw");
  for (const [index, call] of calls.entries()) {
    await obey(script, ["delay", call, 600_000, 1]);
    const worker = start();
    await until(() => script.journal.includes(`delaying ${call}`));
    await new Trace(source).interrupt();
    script.send(["hurry"]);
    await until(async () => {
      const { started, traces, consumers } = await obey(script);
      return started > index && traces + consumers === 0;
    });
    await end(worker);
  }
  return obey(script);
}

if (parentPort) {
  const context = {
    ...workerData,
    signal: new AbortController().signal,
    guard: new Guard(),
    counters: new Counters(),
    log: logTo(() => {}),
    reportProblem() {},
    tryPublish(_, checkpoint) {
      // The one with a checkpoint only says that the trace has begun.
      if (!checkpoint) parentPort.postMessage("in mid-burst");
      return true;
    },
  };
  await runEtw({ ProviderName: "Acme-Worker", TraceLevel: "5", TraceBufferMB: 1 }, context);
}
