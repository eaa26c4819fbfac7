import { logTo } from "../../base/log/log.js";
import { limitRepeats } from "../../base/log/repeats.js";
import { Counters } from "../../contracts/counters.js";
import type { ActorContext } from "../../contracts/declaration.js";
import type { TaskReport } from "./pool.js";

/** A pool thread has no line to the supervisor, so what it logs goes back with its next result. */
export function threadContext({ id, key }: Pick<ActorContext, "id" | "key">) {
  const logged: TaskReport["logged"] = [];
  const log = limitRepeats(logTo((level, message) => logged.push([level, message])));
  return {
    context: { id, key, log, counters: new Counters() },
    report: (): TaskReport => ({ logged: logged.splice(0) }),
  };
}
