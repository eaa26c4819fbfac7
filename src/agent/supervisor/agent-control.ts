import type { AgentStatus } from "../../contracts/status.js";

/** What the command line may ask of a running agent. An id is `ID`, or `CONFIG/ID` where that is ambiguous. */
export interface AgentControl {
  status(): AgentStatus;
  /** Resolves once the actor's successor runs. Throws an `InputError` for an unknown id. */
  restart(id: string): Promise<void>;
  /** Yields a sample of the records that a source or pipe puts out, or that a sink takes in, until aborted. */
  tap(id: string, signal: AbortSignal): AsyncIterable<string>;
  /** Runs `change` while the sinks and pipes whose queues have these keys are stopped, then resumes them. */
  withQueuesAtRest<T>(keys: readonly string[], change: () => Promise<T>): Promise<T>;
  /** The same for the source whose bookmarks have this name. It goes on from the bookmarks that `change` leaves. */
  withSourceAtRest(name: string, change: () => Promise<void>): Promise<void>;
}
