import type { Logger } from "../../base/log/logger.js";
import type { AgentStatus } from "../../contracts/status.js";
import type { Registrar } from "../identity/registrar.js";
import type { Store } from "../store/contract.js";
import type { Need } from "./ticker.js";

/** What every part of the supervisor shares. */
export interface Surroundings {
  store: Store;
  registrar: Registrar;
  stateDir: string;
  logger: Logger;
  drain: boolean;
  /** The output of a wrapped command is captured for the sources that read it. */
  captures?: boolean;
  heapLimitMb: number;
  status(): AgentStatus;
  /** Asks for a tick as soon as `need` would, by default an urgent one. */
  rouse(need?: Need): void;
}
