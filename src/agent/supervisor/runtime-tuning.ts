import { setFlagsFromString } from "node:v8";
import { waitUntil } from "../../base/bounded-waits.js";
import type { Supervised } from "./supervised.js";

const START_WITHIN_MS = 5000;
/** A running actor still has modules to load: its reader, or TLS. */
const SETTLE_MS = 100;

/** Records live in rings and garbage dies young, yet under steady work V8 would grow each young generation to its limit. */
const keepYoungSmall = () => setFlagsFromString("--semi-space-growth-factor=1");

function setFlags(): void {
  keepYoungSmall();
  // V8 puts that flag back whenever it sets up a thread's heap.
  process.on("worker", (worker) => worker.once("online", keepYoungSmall));
  // Closed queue files hold native memory until a full collection, which a small heap would otherwise rarely get.
  setFlagsFromString("--heap-growing-percent=20");
  // With so little alive in a young generation, waking helper threads to collect it costs more than they save.
  setFlagsFromString("--no-parallel-scavenge");
  if (!process.versions.node.startsWith("20.")) return;
  // V8 would collect each calm thread's heap three times over, and `Thrift` sees to the idle ones.
  setFlagsFromString("--memory-reducer-single-gc");
  // Node 20 has only the costly optimising compiler, and would run it in each thread on code that runs once a batch.
  // With this, loops over records are still optimised almost at once, and the rest only when that will repay itself.
  setFlagsFromString("--interrupt-budget=1000000");
}

/** A changed flag makes V8 refuse all saved bytecode, Node's own too, so the first actors start without these. */
export async function tuneRuntime(actors: readonly Supervised[], signal: AbortSignal): Promise<void> {
  await waitUntil(() => actors.every(({ state }) => state !== "starting"), START_WITHIN_MS, signal);
  setTimeout(setFlags, SETTLE_MS).unref();
}
