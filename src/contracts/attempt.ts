import { InputError } from "../base/errors.js";
import type { Findings } from "./declaration.js";

/** Runs `work`, and reports an `InputError` from it as an error in `key`. */
export function attempt<T>(findings: Findings, key: string, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    findings.error(key, error.reason, error.fix);
    return undefined;
  }
}
