import type { ActorContext } from "../../contracts/declaration.js";
import type { Guard, Strike } from "../../contracts/guard.js";
import type { SetAsideRecord } from "../../transport/batch/set-aside.js";
import type { Health } from "./health.js";

/** What the delivery engine needs from the sink's actor. */
export interface EngineContext extends ActorContext {
  guard: Guard;
  /** Where the sink's earlier threads died. */
  strikes?: readonly Strike[];
  health: Health;
  reportProblem(problem: string | undefined): void;
  reportNotice(notice: string | undefined): void;
  /** Resolves once the records are durable. */
  setAside(records: SetAsideRecord[]): Promise<void>;
  /** Resolves once the batch is durable in the sink's second queue. Rejects if that cannot take it. */
  postpone(batch: Uint8Array): Promise<void>;
}
