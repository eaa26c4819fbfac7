import type { Logger } from "../../base/log/logger.js";
import type { AgentStatus } from "../../contracts/status.js";
import type { Store } from "../store/contract.js";

/** What every part of the supervisor shares. */
export interface Surroundings {
  store: Store;
  stateDir: string;
  logger: Logger;
  drain: boolean;
  heapLimitMb: number;
  status(): AgentStatus;
  /** Something has happened that a thread cannot contain. Ends the process. */
  fatal(reason: string): void;
}
