import { PatternTimeout } from "../platform/dotnet/regex/timeout.js";
import type { ActorContext } from "./declaration.js";

/**
 * For the `catch` around anything that runs a user's pattern on a record. Counts and logs a pattern that gave no answer
 * in time, and returns that as a reason; throws any other error again. A pipe then sets the record aside, and a source
 * keeps it.
 */
export function notePatternTimeout({ log, counters }: Pick<ActorContext, "log" | "counters">, error: unknown): string {
  if (!(error instanceof PatternTimeout)) throw error;
  counters.add("patternTimeouts");
  log.error(error.message);
  return error.message;
}
