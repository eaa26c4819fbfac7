// Runs a file source in this thread, on real files, against a context that keeps what it publishes.
import assert from "node:assert/strict";
import { isUtf8 } from "node:buffer";
import { EventEmitter, once } from "node:events";
import fs, {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { basename, dirname, join } from "node:path";
import { pause } from "#src/base/abortable-pause.js";
import { logTo } from "#src/base/log/log.js";
import { Counters } from "#src/contracts/counters.js";
import { Guard } from "#src/contracts/guard.js";
import { sources } from "#src/sources/index.js";
import { Batch } from "#src/transport/batch/batch.js";
import { MAX_BATCH_BYTES } from "#src/transport/batch/layout.js";
import { readOptions } from "../../support/options.js";
import { tempDir } from "../../support/temp.js";

export const posixOnly = { skip: process.platform === "win32" };

/** For a test in which a file is known again by its creation time, which Wine does not keep. */
export const notUnderWine = { skip: "WINE_STAND_INS" in process.env };

export const numbered = (prefix, count, from = 0) => Array.from({ length: count }, (_, n) => `${prefix}-${from + n}`);
export const asLines = (texts) => texts.map((text) => `${text}\n`).join("");

/** Returns once new files get a later time than existing ones. File systems keep times coarsely. */
export function awaitFileClock() {
  const path = join(tempDir(), "clock");
  const touch = () => {
    writeFileSync(path, "tick");
    return statSync(path).mtimeMs;
  };
  for (const first = touch(); touch() === first; );
}

/** Replaces a function of node:fs, for conditions that this machine cannot produce. Gives the way back. */
export function replaceInFs(t, name, wrap) {
  const original = fs[name];
  const restore = () => {
    fs[name] = original;
    syncBuiltinESMExports();
  };
  fs[name] = wrap(original);
  syncBuiltinESMExports();
  t.after(restore);
  return restore;
}

/** Makes opening a path fail, and counts the tries. */
export function failOpening(t, path, code) {
  const failing = { count: 0 };
  failing.restore = replaceInFs(t, "openSync", (open) => (given, ...rest) => {
    if (given !== path) return open(given, ...rest);
    failing.count++;
    throw Object.assign(new Error(code), { code, syscall: "open" });
  });
  return failing;
}

/** A folder of logs, a source on it, and the bookmarks that outlive each run. */
export class Logs {
  dir = tempDir();
  bookmarks = new Map();
  ahead = new Map();
  counters = new Counters();
  guard = new Guard();
  /** Every record so far. */
  records = [];
  checkpoints = [];
  messages = [];
  problem;
  notice;
  /** What each call of `reportLoss` said. */
  losses = [];
  /** Set it to keep `safeBookmarks` behind what is published, as a slow sink does. */
  safe;
  /** Awaited before each publication, to push back. */
  beforePublish;
  #events = new EventEmitter();
  #running;
  #taken = 0;

  constructor(t, { type = "DirectorySource", ...options } = {}) {
    this.declaration = sources.get(type);
    this.options = readOptions(this.declaration, {
      ...{ Directory: this.dir, FileNameFilter: "*.log", InitialPosition: "0", IntervalMs: 20, RecordTimeoutMs: 50 },
      ...(type === "DirectorySource" && { RecordParser: "SingleLine" }),
      ...options,
    });
    t?.after(() => this.stop());
  }

  path = (name) => join(this.dir, name);
  append = (name, data) => appendFileSync(this.path(name), data);
  rename = (from, to) => renameSync(this.path(from), this.path(to));
  remove = (name) => rmSync(this.path(name), { recursive: true });
  copy = (from, to) => copyFileSync(this.path(from), this.path(to));

  write(name, data) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), data);
  }

  copyTruncate(from, to) {
    this.copy(from, to);
    truncateSync(this.path(from));
  }

  get texts() {
    return this.records.map((record) => record.text);
  }

  /** The records since the last call. */
  take() {
    const fresh = this.records.slice(this.#taken);
    this.#taken = this.records.length;
    return fresh;
  }

  /** Runs until all that exists is read, and gives the texts that are new. */
  async drain() {
    await this.declaration.run(this.options, this.#context(true, new AbortController().signal));
    return this.take().map((record) => record.text);
  }

  async start() {
    const controller = new AbortController();
    const done = this.declaration.run(this.options, this.#context(false, controller.signal));
    this.#running = { controller, done };
    await this.until(() => this.bookmarks.has("started"));
  }

  async stop() {
    this.#running?.controller.abort();
    await this.#running?.done;
    this.#running = undefined;
  }

  async until(condition) {
    const signal = AbortSignal.timeout(120_000);
    while (!condition()) {
      await Promise.race([once(this.#events, "change", { signal }), this.#running.done]).catch((error) => {
        throw signal.aborted ? new Error(`gave up on ${condition}, having ${this.texts.slice(-20)}`) : error;
      });
    }
  }

  /** Waits until this many records have come since the last `take`, and gives their texts. */
  async next(count) {
    await this.until(() => this.records.length >= this.#taken + count);
    return this.take().map((record) => record.text);
  }

  /** Makes publications wait, and resolves once one does, with the function that lets it go on. */
  block() {
    return new Promise((blocked) => {
      this.beforePublish = (batch) => {
        if (batch.count === 0) return undefined;
        this.beforePublish = undefined;
        return new Promise(blocked);
      };
    });
  }

  #context(drain, signal) {
    const changed = () => this.#events.emit("change");
    return {
      ...{ id: "logs", key: "logs", consumers: [], drain, signal, counters: this.counters, guard: this.guard },
      bookmarks: new Map(this.bookmarks),
      ahead: this.ahead,
      log: logTo((level, message) => level !== "debug" && this.messages.push(message) && changed()),
      reportProblem: (problem) => {
        this.problem = problem;
        changed();
      },
      reportNotice: (notice) => {
        this.notice = notice;
        changed();
      },
      reportLoss: (what) => {
        this.counters.add("losses");
        this.losses.push(what);
        changed();
      },
      gather: (mostMs) => pause(Math.min(mostMs, 40), signal),
      safeBookmarks: async () => new Map(this.safe ?? this.bookmarks),
      publish: async (packed, checkpoint) => {
        const batch = Batch.from(packed);
        assert.equal(this.guard.spot, undefined);
        await this.beforePublish?.(batch);
        if (signal.aborted) return false;
        this.#keep(batch, JSON.stringify(checkpoint));
        changed();
        return true;
      },
    };
  }

  #keep(batch, json) {
    assert.ok(isUtf8(batch.data), "a batch's data is UTF-8");
    assert.ok(batch.byteLength + json.length <= MAX_BATCH_BYTES, "a batch is within the limit");
    const { stream, origin, detail } = batch.meta;
    for (let index = 0; index < batch.count; index++) {
      const [position, line, flags] = [batch.positions[index], batch.lines[index], batch.flags[index]];
      this.records.push({ text: batch.text(index), position, line, flags, stream, file: basename(origin), ...detail });
    }
    const checkpoint = JSON.parse(json);
    this.checkpoints.push(checkpoint);
    for (const [key, value] of Object.entries(checkpoint)) {
      if (value === null) this.bookmarks.delete(key);
      else this.bookmarks.set(key, value);
    }
  }
}
