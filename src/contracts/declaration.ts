import type { Log } from "../base/log/log.js";
import type { Counters } from "./counters.js";
import type { Findings, Options, Values } from "./options.js";

export type { Findings };

/**
 * What every kind of component declares. Every thread loads all declarations, so keep their imports light and
 * `import()` the implementation where it is first needed.
 */
export interface Declaration<O extends Options = Options> {
  /** As written in `SourceType`, `SinkType` or `Type`. */
  type: string;
  summary: string;
  options: O;
  /** What it reads or writes, for `status`: a folder, a channel, a stream. Never a secret. */
  where?(options: Values<O>, id: string): string;
  /** Rules that span keys or look at this machine. Runs once each key is valid. Calls no service. */
  check?(options: Values<O>, findings: Findings): void;
}

/** A component as configured: plain data that names its declaration. */
export interface Configured {
  /** As written in the config. */
  id: string;
  /** The declaration's `type`. */
  type: string;
  options: Values<Options>;
  /** The files of the user's own code that its keys name. */
  modules?: readonly string[];
}

/** What the actor runtime gives to every component. */
export interface ActorContext {
  id: string;
  /** Unique in the process and stable across runs: the config's name and the id. */
  key: string;
  log: Log;
  counters: Counters;
}
