import type { ActorContext } from "../../contracts/declaration.js";
import type { Guard, Strike } from "../../contracts/guard.js";
import type { Peer } from "./peer.js";
import type { Host } from "./protocol.js";

/** What its thread gives an actor of any kind. */
export interface Runtime {
  context: ActorContext & { guard: Guard };
  host: Peer<Host>;
  strikes: readonly Strike[];
  reportProblem(problem: string | undefined): void;
  reportNotice(notice: string | undefined): void;
}
