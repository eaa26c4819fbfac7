import { isAsyncFunction } from "node:util/types";
import { isMainThread } from "node:worker_threads";
import { InputError } from "../../../base/errors.js";
import type { ModuleOptions } from "../../../contracts/module.js";
import { UnparsableRecord } from "../../../contracts/parser.js";
import { setUpModule } from "../../../platform/modules/load.js";
import { describeThrow, placeOfThrow, sortOf, WITHHELD } from "../../../platform/modules/thrown.js";
import type { Step, StepContext } from "../step.js";
import { applyChanges, snapshotOf } from "./changes.js";

const NO_WAITING = "load what it needs in the default export, which may be async";

/** An error's words may quote the record, so they are withheld where a later step would have hidden that. */
function reasonFor(error: unknown, { hidesLater }: StepContext): string {
  if (!hidesLater) return `it threw: ${describeThrow(error)}`;
  return `it threw at ${placeOfThrow(error) ?? "an unknown place"}; ${WITHHELD}`;
}

export async function createModuleStep(options: ModuleOptions, context: StepContext): Promise<Step> {
  const { Path } = options;
  const offline = isMainThread ? await import("../../../platform/modules/offline.js") : undefined;
  const setUp = () => setUpModule(options, context);
  const made = await (offline ? offline.setUpOffline(setUp) : setUp());
  if (typeof made !== "function") {
    throw new InputError(`the default export of ${Path} returned ${sortOf(made)}`, "return (record) => record");
  }
  if (isAsyncFunction(made)) throw new InputError(`the step of ${Path} is async, and a step cannot wait`, NO_WAITING);
  const call = offline ? offline.watched(made as () => unknown) : made;

  const confined = context.hidesLater && !offline ? await import("../../../platform/modules/confine.js") : undefined;

  return (record) => {
    confined?.hush();
    const { before, given } = snapshotOf(record);
    try {
      const result: unknown = call(given);
      if (result instanceof Promise) {
        result.catch(() => {});
        throw new UnparsableRecord(`it returned a promise, and a step cannot wait. Fix: ${NO_WAITING}`);
      }
      // Reading the result can run the module's code too.
      return result === null ? "discarded" : applyChanges(record, before, result);
    } catch (error) {
      throw error instanceof UnparsableRecord ? error : new UnparsableRecord(reasonFor(error, context));
    }
  };
}
