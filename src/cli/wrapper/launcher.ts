import type { ChildProcess } from "node:child_process";
import type { Readable } from "node:stream";

export interface Launched {
  child: ChildProcess;
  /** Its standard output and error, if they were asked for. */
  output: Readable[];
  /** Passes on a signal that this process has got. */
  pass(signal: NodeJS.Signals): void;
  /** Asks it to stop, when no signal has come. */
  askToStop(): void;
  /** Signals the command and the processes that it has started. */
  endAll(signal: "SIGTERM" | "SIGKILL"): void;
}

/** Starts a command that does not outlive this process. Without `captures`, it writes straight to this one's output. */
export type Launcher = (command: readonly string[], env: NodeJS.ProcessEnv, captures: boolean) => Launched;
