// A connection carries one call, as JSON lines: a `Request`, then any number of items, then `done` or an error.
import { join, resolve } from "node:path";
import type { AgentStatus } from "../../contracts/status.js";
import { folderIn } from "../store/state-dir.js";

export type Kind = "queued" | "set-aside";

/** Without a `sink`, every sink. */
export interface Selection {
  sink?: string | undefined;
  kinds: Kind[];
}

export interface Holding {
  records: number;
  batches: number;
  bytes: number;
}

/** One line of `queue list`. */
export interface SinkHoldings {
  sink: string;
  /** No config has it. */
  orphan?: true | undefined;
  queued: Holding;
  setAside: Holding & { overflow: number };
}

/** Records that went to the sink's queue, or back to their pipe; that have no pipe to go to, or found no room. */
export interface Replayed {
  moved: number;
  /** These two are absent in an agent of an older release. */
  returned?: number;
  withheld?: number;
  left: number;
}

export interface QueueCalls {
  list: { input: Selection; item: SinkHoldings };
  /** Each item is some whole JSON lines. */
  export: { input: Selection; item: string };
  replay: { input: Selection; item: { sink: string } & Replayed };
  purge: { input: Selection; item: { sink: string; kind: Kind; deleted: number } };
  move: {
    input: { from: string; to: string };
    item: { from: string; to: string; moved: number; setAside: number; left: number };
  };
}

/** What a command can do to the store by itself when no agent is running. */
export interface StoreCalls extends QueueCalls {
  /** By the name of a source's state. Each item is some of its bookmarks. */
  bookmarks: { input: string; item: [string, unknown][] };
  /** Replaces them with those in a JSON file, as there can be too many for a request. */
  rewind: { input: { name: string; file: string }; item: never };
}

export interface Calls extends StoreCalls {
  status: { input: null; item: AgentStatus };
  restart: { input: string; item: string };
  tap: { input: string; item: string };
  /** The item is its process id. The call ends with the agent. */
  stop: { input: null; item: number };
}

export type Handlers<Name extends keyof Calls> = {
  [N in Name]: (input: Calls[N]["input"], signal: AbortSignal) => AsyncIterable<Calls[N]["item"]>;
};

export interface Request<Name extends keyof Calls = keyof Calls> {
  call: Name;
  input: Calls[Name]["input"];
  token?: string | undefined;
}

/** An error with a `fix` is an `InputError`. */
export type Reply<Item = unknown> = { item: Item } | { done: true } | { error: string; fix?: string };

export interface Endpoint {
  path: string;
  token?: string;
}

/**
 * The socket, in a folder that only its owner can enter. Windows pipes have no folder, so there this is a file that
 * holds the `Endpoint`: a pipe name that nobody can guess and take first, and a token that each request must carry.
 */
export const controlFile = (stateDir: string) => join(folderIn(resolve(stateDir), "run"), "control");
