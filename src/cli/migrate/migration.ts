import type { LoadedConfig } from "../../agent/config/loaded.js";
import type { Store } from "../../agent/store/contract.js";
import type { Log } from "../../base/log/log.js";
import type { Diagnosis } from "../../contracts/diagnosis.js";

/** One config of the AWS agent, and the one that Tailrace will run in its place. */
export interface ConfigPair {
  old: LoadedConfig;
  next: LoadedConfig;
}

/** What each step of a migration works with. */
export interface Migration {
  dataDir: string;
  /** Absent in a dry run. */
  store: Store | undefined;
  log: Log;
}

/** Reports on one file or component. "error" means that something was left behind. */
export type Say = (outcome: Diagnosis["outcome"], message: string) => void;

/** The name, among the bookmarks, of the notes on what was imported for a component. */
export const journalName = (kind: "source" | "sink", key: string) => `/migrated/${kind}/${key}`;
