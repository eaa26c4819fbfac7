import { InputError } from "../../base/errors.js";
import { DeliveryError, type Destination, textsOf } from "../../contracts/destination.js";
import type { ModuleOptions } from "../../contracts/module.js";
import type { Sink } from "../../contracts/module-api.js";
import type { SinkContext } from "../../contracts/sink.js";
import { setUpModule } from "../../platform/modules/load.js";
import { describeThrow, sortOf } from "../../platform/modules/thrown.js";

const REQUEST_BYTES = 4 << 20;

type SinkOptions = ModuleOptions & { BufferSize: number; BufferInterval: number; RequestTimeout: number };

function failureOf(error: unknown): DeliveryError {
  const message = `send failed: ${describeThrow(error)}`;
  if ((error as { permanent?: unknown } | undefined)?.permanent === true) return new DeliveryError("never", message);
  return new DeliveryError("retry", `${message}. Fix: mend the destination or the module`);
}

export async function moduleDestination(options: SinkOptions, context: SinkContext): Promise<Destination<string[]>> {
  const { Path, BufferSize, BufferInterval, RequestTimeout } = options;
  const sink = (await setUpModule(options, context)) as Sink | undefined;
  if (typeof sink?.send !== "function") {
    const reason = `the default export of ${Path} returned ${sortOf(sink)}, which has no send function`;
    throw new InputError(reason, "return { async send(records) { ... } }");
  }

  /** No other call can begin while this one is open, and only the end of the thread ends it. */
  function crashLater(): NodeJS.Timeout {
    const fix = "pass the signal of send(records, { signal }) on to what it waits for";
    return setTimeout(() => {
      throw new InputError(`a send of ${Path} went on for twice its RequestTimeout`, fix);
    }, RequestTimeout * 1000);
  }

  return {
    limits: {
      records: BufferSize,
      bytes: REQUEST_BYTES,
      recordOverhead: 0,
      intervalMs: BufferInterval * 1000,
      inFlight: 1,
    },
    foreign: true,
    encode: textsOf,
    async send(records, deadline) {
      // The engine uses its signal again, and a module may leave listeners behind.
      const own = new AbortController();
      let crash: NodeJS.Timeout | undefined;
      const abort = () => {
        crash = crashLater();
        own.abort(deadline.reason);
      };
      deadline.addEventListener("abort", abort);
      try {
        const result = (await sink.send(records, { signal: own.signal })) as
          | { ok?: unknown; status?: unknown }
          | undefined;
        // `send: (records) => fetch(...)` must not take an error page for a delivery.
        if (result?.ok === false) throw new Error(`it returned a response with status ${result.status}`);
        return [];
      } catch (error) {
        throw failureOf(error);
      } finally {
        deadline.removeEventListener("abort", abort);
        clearTimeout(crash);
      }
    },
    async close() {
      try {
        await sink.close?.();
      } catch (error) {
        context.log.warn(`close failed: ${describeThrow(error)}`);
      }
    },
  };
}
