// `preview` and `test` run steps on the command's own thread, where no supervisor stands by.
import { Console } from "node:console";
import { createContext, Script } from "node:vm";
import { codeOf } from "../../base/errors.js";
import { noteForeignHandles } from "../../base/foreign-handles.js";

/** As long as a supervisor waits for a heartbeat. */
const HUNG_AFTER_MS = 4000;

const { exit } = process;

/** Or a module could end a failing test with success. */
function refuseExit(code?: unknown): never {
  throw new Error(`it called process.exit(${code ?? ""})`);
}

export async function setUpOffline<T>(setUp: () => Promise<T>): Promise<T> {
  noteForeignHandles();
  // Standard output holds the records.
  globalThis.console = new Console(process.stderr);
  process.exit = refuseExit;
  try {
    return await setUp();
  } finally {
    process.exit = exit;
  }
}

/** The function, made to throw where in an actor it would have ended or hung the thread. */
export function watched(step: (record: unknown) => unknown): (record: unknown) => unknown {
  const script = new Script("step(record)");
  const scope = createContext({ step, record: undefined });
  return (record) => {
    scope.record = record;
    process.exit = refuseExit;
    try {
      return script.runInContext(scope, { timeout: HUNG_AFTER_MS, displayErrors: false });
    } catch (error) {
      throw codeOf(error) === "ERR_SCRIPT_EXECUTION_TIMEOUT"
        ? new Error(`it hung for ${HUNG_AFTER_MS / 1000} s`)
        : error;
    } finally {
      process.exit = exit;
    }
  };
}
