import type { ActorContext } from "../../contracts/declaration.js";
import type { Guard } from "../../contracts/guard.js";
import type { SetAsideRecord } from "../../transport/batch/set-aside.js";
import type { Health } from "./health.js";

/** What the delivery engine needs from the sink's actor. */
export interface EngineContext extends ActorContext {
  guard: Guard;
  health: Health;
  reportProblem(problem: string | undefined): void;
  reportNotice(notice: string | undefined): void;
  /** Resolves once the records are durable. */
  setAside(records: SetAsideRecord[]): Promise<void>;
  /** Resolves once the batch is durable in the sink's second queue. Rejects if that cannot take it. */
  postpone(batch: Uint8Array): Promise<void>;
}
