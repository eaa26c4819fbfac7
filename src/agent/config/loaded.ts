import type { Configured } from "../../contracts/declaration.js";
import type { ActorKind } from "../../contracts/status.js";

export interface Problem {
  severity: "error" | "warning";
  file: string;
  /** From 1. */
  line: number;
  column: number;
  /** The component and key, the cause, then "Fix: ...". */
  message: string;
}

export const describeProblem = ({ file, line, column, severity, message }: Problem) =>
  `${file}:${line}:${column}: ${severity}: ${message}`;

export interface ConfiguredSink extends Configured {
  /** The entry that `CredentialRef` names. */
  credentials?: Configured | undefined;
}

export type ConfiguredUpdater = ConfiguredSink;

/** Ids are unique among a config's pipes: one that has none, or a repeated one, is given a stable id of its own. */
export interface ConfiguredPipe extends Configured {
  source: string;
  sink: string;
}

/** A pipe that cannot run until the config is mended. Its ends are as written, and need not exist. */
export interface StalledPipe extends Omit<ConfiguredPipe, "options"> {
  /** Absent when they are what is wrong. */
  options: Configured["options"] | undefined;
  /** It has the key, perhaps misspelt. */
  hasSteps: boolean;
  reason: string;
}

/** A component that cannot run, on this machine at least. */
export interface SkippedComponent {
  id: string;
  kind: ActorKind;
  type: string;
  reason: string;
}

/** One config file. The lists hold only what can run: every pipe's two ends are there, built-in sources included. */
export interface LoadedConfig {
  /** "default" for the main config. */
  name: string;
  /** Absolute. */
  file: string;
  /** False when the file could not be read or parsed at all. */
  readable: boolean;
  sources: Configured[];
  /** Valid sources that have no working pipe, or need Windows. */
  idleSources: Configured[];
  pipes: ConfiguredPipe[];
  stalledPipes: StalledPipe[];
  /** The pipes' ids that were made from their ends and their order. */
  unnamedPipes: string[];
  sinks: ConfiguredSink[];
  /** Ignored, as a later one has the same id. */
  hiddenSinks: Configured[];
  /** Named for the config's section, whose only type is `ConfigUpdate`. */
  plugins: ConfiguredUpdater[];
  /** How many updaters are left out for an error. */
  brokenUpdaters: number;
  skipped: SkippedComponent[];
  /** The users' modules that it names, whether or not their components can run. */
  modules: string[];
  problems: Problem[];
}

export const errorsIn = ({ problems }: LoadedConfig) => problems.filter(({ severity }) => severity === "error");
