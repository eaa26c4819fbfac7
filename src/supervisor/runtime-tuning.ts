import { setFlagsFromString } from "node:v8";

/** A changed flag makes each new thread compile Node's own modules afresh, so the first actors start without it. */
const AFTER_START_MS = 500;

/**
 * Node 20 has only the costly optimising compiler, and would run it in each thread on code that runs once a batch. With
 * this, loops over records are still optimised almost at once, and the rest only when it has run long enough to repay
 * that. Later versions have a cheap compiler for such code, and no such flag.
 */
export function tuneRuntime(): void {
  if (!process.versions.node.startsWith("20.")) return;
  setTimeout(() => setFlagsFromString("--interrupt-budget=1000000"), AFTER_START_MS).unref();
}
