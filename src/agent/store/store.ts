// The store runs only on the main thread: terminating a worker that has lmdb loaded can abort or hang the process.
import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import type { StateStatus } from "../../contracts/status.js";
import { bookmarksIn } from "./bookmarks.js";
import type { Store } from "./contract.js";
import { namesIn } from "./disk.js";
import { Inventory } from "./inventory.js";
import { LockedError, type Unlock } from "./lock.js";
import { folderNameOf, SinkState } from "./sink-state.js";
import { type Claim, claimStateDir, FORMAT_FILE, folderIn, NewerFormatError, readFormat } from "./state-dir.js";
import { Table } from "./table.js";

const MAX_SET_ASIDE_BYTES = 256 << 20;
const SINK_FOLDER = /-[0-9a-f]{16}$/;

export interface StoreOptions extends Partial<Claim> {
  /** For each sink. */
  maxSetAsideBytes?: number;
}

/** The store, with what commands and the keeping of its directory need beyond the supervisor's contract. */
export interface OpenStore extends Store {
  readonly stateDir: string;
  /** Every sink or pipe that has had anything kept or is running, whether or not a config still declares it. */
  sinks(): Promise<SinkState[]>;
  /** The same for one key, even if nothing is kept for it yet. */
  sink(key: string): Promise<SinkState>;
  /** Some bookmarks were found damaged when the store was opened. */
  readonly lostBookmarks: boolean;
  /** False once the directory has been deleted, moved or replaced. */
  readonly intact: boolean;
  /** Makes and locks the directory again. It has no bookmarks then. Throws if another process has taken it. */
  restore(): Promise<void>;
  /** Counts the records whose files have been deleted, and notes where there are others. */
  audit(): Promise<void>;
  noteDamage(what: string): void;
}

function fixFor(error: unknown): string {
  if (error instanceof LockedError) return "stop that process, or choose another --state-dir";
  if (error instanceof NewerFormatError) return "upgrade Tailrace, or choose another --state-dir";
  return "choose a --state-dir on a local disk that has free space and that this user may write to";
}

/** Makes sure that LMDB works here, and deals with any damage before a source asks for its bookmarks. */
async function checkBookmarks(table: Table): Promise<void> {
  // Only a new file is tried with a write: an agent must be able to start on a full disk, to drain its queues.
  if (!existsSync(table.file)) await table.write([[Buffer.of(0), Buffer.from("bookmarks")]]);
  for (const _ of table.entries()); // reading an entry checks it
}

const idOf = (file: string) => statSync(file, { bigint: true, throwIfNoEntry: false })?.ino;

async function storeIn(stateDir: string, claim: Claim, maxSetAsideBytes: number, log: Log): Promise<OpenStore> {
  const status: StateStatus = { losses: 0 };
  const inventory = new Inventory(stateDir);
  const untold: string[] = [];
  const noting = (note: (message: string) => void): Log => ({
    ...log,
    error(message) {
      note(message);
      log.error(message);
    },
  });
  const damageLog = noting((message) => {
    status.lastDamage = { at: Date.now(), message };
  });
  const lossLog = noting((message) => {
    if (claim.guest) untold.push(message);
    status.losses++;
    status.lastLoss = { at: Date.now(), message };
  });
  const context = { stateDir, log, lossLog, purpose: claim.purpose, maxSetAsideBytes };
  const table = new Table(join(folderIn(stateDir, "bookmarks"), "bookmarks.mdb"), damageLog);
  let unlock: Unlock | undefined;
  let tableId: bigint | undefined;

  async function take(): Promise<void> {
    unlock = await claimStateDir(stateDir, claim, log);
    await checkBookmarks(table).catch(async (error) => {
      await release();
      throw error;
    });
    tableId = idOf(table.file);
  }

  async function release(): Promise<void> {
    await table.close();
    await unlock?.();
    unlock = undefined;
  }

  await take();
  // A release that wrote format 1 may yet deliver its queues, and would not keep the inventory.
  const keepsInventory = readFormat(stateDir) !== 1;
  if (keepsInventory) {
    for (const loss of await inventory.open()) lossLog.error(loss);
    await inventory.update(untold);
  }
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

  async function audit(closing = false): Promise<void> {
    for (const sink of sinks.values()) await sink.recount();
    if (keepsInventory) await inventory.update(untold, closing);
  }

  async function close(): Promise<void> {
    await Promise.all([...sinks.values()].map((sink) => sink.close()));
    await audit(true);
    await release();
  }

  return {
    stateDir,
    status,
    lostBookmarks: table.damageCount > 0,
    get intact() {
      return idOf(table.file) === tableId && existsSync(join(stateDir, FORMAT_FILE));
    },
    async restore() {
      await release();
      await take();
      damageLog.error(
        `the state directory ${stateDir} was deleted or replaced under the running agent, and was made again`,
      );
      await audit();
    },
    audit: () => audit(),
    noteLoss: lossLog.error,
    noteDamage: damageLog.error,
    bookmarks: {
      names: bookmarks.names,
      load(name) {
        requireOpen();
        return bookmarks.load(name);
      },
      async save(changes) {
        requireOpen();
        await bookmarks.save(changes);
      },
    },
    async openQueue(key, settings, part) {
      const sink = sinkIn(folderNameOf(key), key);
      await sink.load(settings);
      return sink.openQueue(part);
    },
    setAside: async (key, records) => sinkIn(folderNameOf(key), key).keep(records),
    async sink(key) {
      const sink = sinkIn(folderNameOf(key), key);
      await sink.load();
      return sink;
    },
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
  const { purpose = "a running agent", guest = false, keepsFormat = false } = options;
  try {
    return await storeIn(
      stateDir,
      { purpose, guest, keepsFormat },
      options.maxSetAsideBytes ?? MAX_SET_ASIDE_BYTES,
      log,
    );
  } catch (cause) {
    throw new Error(`cannot use the state directory ${stateDir}: ${messageOf(cause)}. Fix: ${fixFor(cause)}`, {
      cause,
    });
  }
}
