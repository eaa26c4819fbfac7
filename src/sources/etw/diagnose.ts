import type { Diagnosis } from "../../contracts/diagnosis.js";
import { describeFailure, describeUnregistered } from "./failures.js";
import type { EtwOptions } from "./options.js";
import { findProvider } from "./provider.js";
import { Trace } from "./trace.js";

/** Starts and stops a trace of its own, which leaves a running agent's alone. */
export async function diagnose(options: EtwOptions): Promise<Diagnosis[]> {
  const trace = new Trace({ key: "doctor", stateDir: options.ProviderName, scratch: new SharedArrayBuffer(64) });
  try {
    const provider = await findProvider(options.ProviderName);
    trace.start(provider.guid, options);
    if (!provider.registered) return [{ outcome: "warning", message: describeUnregistered(provider) }];
    return [{ outcome: "ok", message: `${provider.name} can be traced` }];
  } catch (error) {
    return [{ outcome: "error", message: describeFailure(options.ProviderName, error) }];
  } finally {
    trace.close();
  }
}
