// The store runs only on the main thread: terminating a worker that has lmdb loaded can abort or hang the process.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { bookmarksIn } from "./bookmarks.js";
import type { Store } from "./contract.js";
import { namesIn } from "./disk.js";
import { LockedError, type Unlock } from "./lock.js";
import { folderNameOf, type SinkContext, SinkState } from "./sink-state.js";
import { claimStateDir, folderIn, NewerFormatError } from "./state-dir.js";
import { Table } from "./table.js";

const MAX_SET_ASIDE_BYTES = 256 << 20;
const SINK_FOLDER = /-[0-9a-f]{16}$/;

export interface StoreOptions {
  /** How this process is named to another that finds the state directory in use. */
  purpose?: string;
  /** Leaves the permissions of an existing state directory as they are. */
  guest?: boolean;
  /** For each sink. */
  maxSetAsideBytes?: number;
}

/** The store, with what `tailrace queue` needs beyond the supervisor's contract. */
export interface OpenStore extends Store {
  /** Every sink that has had anything kept or is running, whether or not a config still declares it. */
  sinks(): Promise<SinkState[]>;
}

function fixFor(error: unknown): string {
  if (error instanceof LockedError) return "stop that process, or choose another --state-dir";
  if (error instanceof NewerFormatError) return "upgrade Tailrace, or choose another --state-dir";
  return "choose a --state-dir on a local disk that has free space and that this user may write to";
}

/** Makes sure at the start that LMDB works here, and deals with any damage before a source asks for its bookmarks. */
async function openBookmarks(stateDir: string, log: Log): Promise<Table> {
  const table = new Table(join(folderIn(stateDir, "bookmarks"), "bookmarks.mdb"), log);
  // Only a new file is tried with a write: an agent must be able to start on a full disk, to drain its queues.
  if (!existsSync(table.file)) await table.write([[Buffer.of(0), Buffer.from("bookmarks")]]);
  for (const _ of table.entries()); // reading an entry checks it
  return table;
}

function storeOf(table: Table, context: SinkContext, unlock: Unlock): OpenStore {
  const sinksFolder = folderIn(context.stateDir, "sinks");
  const sinks = new Map<string, SinkState>();
  const bookmarks = bookmarksIn(table);
  let closed: Promise<void> | undefined;

  function requireOpen(): void {
    if (closed) throw new Error("the store is closed");
  }

  function sinkIn(name: string, key?: string): SinkState {
    requireOpen();
    let sink = sinks.get(name);
    if (!sink) {
      sink = new SinkState(join(sinksFolder, name), context);
      sinks.set(name, sink);
    }
    if (key !== undefined) sink.key = key;
    return sink;
  }

  async function close(): Promise<void> {
    await Promise.all([table.close(), ...[...sinks.values()].map((sink) => sink.close())]);
    await unlock();
  }

  return {
    bookmarks: {
      load(name) {
        requireOpen();
        return bookmarks.load(name);
      },
      async save(changes) {
        requireOpen();
        await bookmarks.save(changes);
      },
    },
    async openQueue(key, settings) {
      const sink = sinkIn(folderNameOf(key), key);
      await sink.load(settings);
      return sink.openQueue();
    },
    setAside: async (key, records) => sinkIn(folderNameOf(key), key).keep(records),
    async sinks() {
      for (const name of namesIn(sinksFolder)) if (SINK_FOLDER.test(name)) sinkIn(name);
      for (const sink of sinks.values()) await sink.load();
      return [...sinks.values()];
    },
    close() {
      closed ??= close();
      return closed;
    },
  };
}

/** Fails with a plain message if the directory is in use, is in a newer format, or cannot hold a store. */
export async function openStore(directory: string, log: Log, options: StoreOptions = {}): Promise<OpenStore> {
  const stateDir = resolve(directory);
  const { purpose = "a running agent", guest = false, maxSetAsideBytes = MAX_SET_ASIDE_BYTES } = options;
  let unlock: Unlock | undefined;
  try {
    unlock = await claimStateDir(stateDir, purpose, guest, log);
    return storeOf(await openBookmarks(stateDir, log), { stateDir, log, purpose, maxSetAsideBytes }, unlock);
  } catch (cause) {
    await unlock?.();
    throw new Error(`cannot use the state directory ${stateDir}: ${messageOf(cause)}. Fix: ${fixFor(cause)}`, {
      cause,
    });
  }
}
