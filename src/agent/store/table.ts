import { existsSync, mkdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, toNamespacedPath } from "node:path";
import * as lmdb from "lmdb";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { Serial } from "../../base/serial.js";
import { damagedName, flushFolder, moveAside, OWNER_ONLY, requireFreeSpace } from "./disk.js";
import { inspect, PAGE_BYTES } from "./inspect.js";
import { SEAL_BYTES, seal, unseal } from "./seal.js";

type Database = lmdb.RootDatabase<Buffer, Buffer>;

/** A value to put, or undefined to delete the key. */
export type Change = readonly [key: Buffer, value: Uint8Array | undefined];

const LOCK_FILE_BYTES = 8192;
const OPTIONS = {
  noSubdir: true,
  encoding: "binary",
  keyEncoding: "binary",
  pageSize: PAGE_BYTES,
  // Address space only. LMDB grows a map that is too small.
  mapSize: 64 << 20,
  maxReaders: 16,
  permissionsMode: OWNER_ONLY,
  // On by default except on Windows, this resolves a write before it is flushed.
  overlappingSync: false,
  // This makes a promise that nobody can catch, so a failed commit would end the process.
  eventTurnBatching: false,
} as const;

/** lmdb keeps every database that it has ever opened in this map. */
const { allDbs } = lmdb as unknown as { allDbs: Map<string, unknown> };

/** Values are sealed here on their way in: lmdb cannot take shared memory. Reused while writes keep coming. */
let spareStage: WeakRef<Buffer> | undefined;

/** Smaller writes, such as bookmarks, leave the spare to the queues: each large buffer that is dropped lingers. */
const SMALL_STAGE_BYTES = 128 << 10;

function takeStage(size: number): Buffer {
  if (size < SMALL_STAGE_BYTES) return Buffer.allocUnsafe(size);
  const spare = spareStage?.deref();
  spareStage = undefined;
  return spare && spare.length >= size ? spare : Buffer.allocUnsafeSlow(Math.ceil(size * 1.25));
}

/**
 * One LMDB file of checksummed values, opened whenever it is used. A write is whole or absent, and flushed when it
 * resolves. Damage is moved aside and reported, and what was whole is kept.
 */
export class Table {
  /** How often damage has been found. */
  damageCount = 0;
  #database: Database | undefined;
  #nameIsFlushed = false;
  /** LMDB prints each failure to standard error, so it is not tried again while the disk is plainly full. */
  #hasFailed = false;
  /** Keys of damaged entries, in hex, until the next write deletes them. */
  readonly #damaged = new Set<string>();
  readonly #serial = new Serial();

  constructor(
    readonly file: string,
    readonly log: Log,
  ) {}

  /** Valid until the next read of any table. Undefined for an entry that is absent or damaged. */
  get(key: Buffer): Buffer | undefined {
    try {
      const found = this.#open().getBinaryFast(key);
      // lmdb returns one large buffer, with a false `length`.
      return found && this.#unseal(key, Buffer.from(found.buffer, found.byteOffset, found.length));
    } catch (error) {
      // The file may have been damaged while it was open. The next use checks it.
      void this.close();
      throw error;
    }
  }

  /** The whole entries whose keys start with `prefix`, in order. A value is valid until the next one. */
  *entries(prefix: Buffer = Buffer.alloc(0)): Generator<[Buffer, Buffer]> {
    const start = prefix.length > 0 ? prefix : Buffer.of(0);
    for (const key of this.#open().getKeys({ start })) {
      if (!prefix.equals(key.subarray(0, prefix.length))) return;
      const value = this.get(key);
      if (value) yield [key, value];
    }
  }

  /** Refuses unless `reserve` bytes of the disk would stay free. */
  write(changes: readonly Change[], reserve = 0): Promise<void> {
    return this.#serial.run(async () => {
      const size = changes.reduce((sum, [, value]) => sum + (value ? value.length + SEAL_BYTES : 0), 0);
      // Rounding up to pages can double the size.
      if (reserve > 0 || this.#hasFailed) requireFreeSpace(dirname(this.file), 2 * size + reserve);
      this.#open();
      if (!this.#nameIsFlushed) await flushFolder(dirname(this.file));
      this.#nameIsFlushed = true;
      const stage = takeStage(size);
      await this.#commit(changes, stage);
      if (size >= SMALL_STAGE_BYTES) spareStage = new WeakRef(stage);
    });
  }

  /** Waits for writes, then gives back the memory that reading has mapped. */
  close(): Promise<void> {
    return this.#serial.run(() => this.#close());
  }

  delete(): Promise<void> {
    return this.#serial.run(async () => {
      await this.#close();
      for (const file of [this.file, `${this.file}-lock`]) await rm(file, { force: true, maxRetries: 5 });
      await flushFolder(dirname(this.file));
    });
  }

  async #commit(changes: readonly Change[], stage: Buffer): Promise<void> {
    const database = this.#open();
    const damaged = [...this.#damaged];
    let at = 0;
    try {
      await database.batch(() => {
        for (const key of damaged) database.remove(Buffer.from(key, "hex"));
        for (const [key, value] of changes) {
          const start = at;
          at += value ? value.length + SEAL_BYTES : 0;
          if (value) database.put(key, seal(key, value, stage.subarray(start, at)));
          else database.remove(key);
        }
      });
    } catch (error) {
      const cause = await causeOf(error);
      this.#hasFailed = true;
      // After some failures LMDB refuses all work until it is opened again.
      await this.#close();
      throw new Error(`cannot write to ${this.file}: ${messageOf(cause)}`, { cause });
    }
    this.#hasFailed = false;
    for (const key of damaged) this.#damaged.delete(key);
  }

  #open(): Database {
    if (this.#database) return this.#database;
    const isNew = !existsSync(this.file);
    const damage = isNew ? undefined : inspect(this.file);
    if (damage) return this.#rebuild(damage);
    if (isNew) mkdirSync(dirname(this.file), { recursive: true, mode: 0o700 });
    // LMDB would make a sparse lock file and map it, which on a full disk ends the process with SIGBUS.
    const lockFile = `${this.file}-lock`;
    if (statSync(lockFile, { throwIfNoEntry: false })?.size !== LOCK_FILE_BYTES) {
      writeFileSync(lockFile, Buffer.alloc(LOCK_FILE_BYTES), { mode: OWNER_ONLY });
    }
    try {
      this.#database = lmdb.open<Buffer, Buffer>(toNamespacedPath(this.file), OPTIONS);
    } catch (cause) {
      if (isNew) rmSync(this.file, { force: true });
      throw new Error(`LMDB cannot open ${this.file}: ${messageOf(cause)}`, { cause });
    }
    allDbs.clear();
    return this.#database;
  }

  #rebuild(damage: string): Database {
    this.damageCount++;
    this.#nameIsFlushed = false;
    const aside = moveAside(this.file);
    this.log.error(`${this.file} is damaged: ${damage}. Moved it to ${aside}; going on with what can still be read`);
    const database = this.#open();
    // This waits for a flush on the main thread, which is the price of recovering within a read.
    database.transactionSync(() => {
      inspect(aside, (key, readValue) => {
        const sealed = readValue();
        if (unseal(key, sealed)) database.putSync(key, sealed);
      });
    });
    return database;
  }

  #unseal(key: Buffer, sealed: Buffer): Buffer | undefined {
    const value = unseal(key, sealed);
    if (value || this.#damaged.has(key.toString("hex"))) return value;
    this.#damaged.add(key.toString("hex"));
    this.damageCount++;
    const aside = damagedName(this.file);
    try {
      writeFileSync(aside, sealed, { mode: OWNER_ONLY });
      this.log.error(`an entry of ${this.file} is damaged. Moved it to ${aside}; going on without it`);
    } catch (error) {
      this.log.error(`an entry of ${this.file} is damaged, and no copy could be kept: ${messageOf(error)}`);
    }
    return undefined;
  }

  async #close(): Promise<void> {
    const database = this.#database;
    this.#database = undefined;
    await database?.close();
  }
}

/** lmdb gives the reason for a failed commit as a second rejected promise, which has to be caught too. */
function causeOf(error: unknown): Promise<unknown> {
  const { commitError } = error as { commitError?: Promise<unknown> };
  return Promise.race([commitError, error]).catch((cause: unknown) => cause);
}
