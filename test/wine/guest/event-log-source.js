// Runs the Event Log source inside node.exe, on the stand-in, with no supervisor around it.
import assert from "node:assert/strict";
import { logTo } from "#src/base/log/log.js";
import { Counters } from "#src/contracts/counters.js";
import { Guard } from "#src/contracts/guard.js";
import { UnparsableRecord } from "#src/contracts/parser.js";
import { EventParser } from "#src/sources/event-log/parser.js";
import { EventLogReader } from "#src/sources/event-log/reader.js";
import { Batch } from "#src/transport/batch/batch.js";
import { POISON } from "#src/transport/batch/layout.js";
import { optionsOf, pollingOptionsOf } from "../../sources/event-log/support.js";
import { formatted } from "../../support/pipe.js";
import { obey } from "../harness/event-log.js";
import { until } from "../harness/machine.js";
import { Script } from "../harness/script.js";

const BRISK = { glanceMs: 5, checkMs: 600_000, firstRetryMs: 5, lastRetryMs: 50, patienceMs: 600_000 };

export const script = new Script("C:\\stand-ins\\wevtapi");
export const windows = (...commands) => obey(script, ...commands);

let channels = 0;

/** A new empty channel, so that no test sees another's events. */
export async function newChannel(name = `Log-${channels++}`) {
  await windows(["channel", name]);
  return name;
}

export class Source {
  /** Each with its `stream`, `flags` and raw `event`, and unless it is poison its `output` in the sink's format. */
  records = [];
  warnings = [];
  losses = [];
  problems = [];
  counters = new Counters();
  #stopping = new AbortController();

  constructor(
    written,
    { bookmarks, ahead, drain = false, format = "json", templates = [], poison, pace, polling } = {},
  ) {
    const options = polling ? pollingOptionsOf(written) : optionsOf(written);
    const parser = new EventParser(options);
    this.bookmarks = new Map(bookmarks);
    const publish = async (packed, checkpoint = {}) => {
      const batch = Batch.from(packed);
      parser.open(batch);
      for (let index = 0; index < batch.count; index++) {
        const record = { stream: batch.meta.stream, flags: batch.flags[index], event: JSON.parse(batch.text(index)) };
        try {
          if (record.flags !== POISON && parser.select(index)) record.output = formatted(parser, format);
        } catch (error) {
          if (!(error instanceof UnparsableRecord)) throw error;
          record.refusal = error.reason;
        }
        this.records.push(record);
      }
      for (const [key, marks] of Object.entries(checkpoint)) {
        if (marks === null) this.bookmarks.delete(key);
        else this.bookmarks.set(key, JSON.parse(JSON.stringify(marks)));
      }
      return true;
    };
    const context = {
      bookmarks: new Map(bookmarks),
      ahead: new Map(ahead),
      consumers: [{ format, templates, examines: false }],
      drain,
      signal: this.#stopping.signal,
      guard: new Guard(undefined, poison),
      scratch: new SharedArrayBuffer(64 << 10),
      counters: this.counters,
      log: logTo((level, message) => level === "warn" && this.warnings.push(message)),
      reportProblem: (problem) => problem !== this.problems.at(-1) && this.problems.push(problem),
      reportLoss: (what) => this.losses.push(what),
      publish,
    };
    this.finished = new EventLogReader(options, context, { ...BRISK, ...pace }).run();
  }

  get messages() {
    return this.records.map(({ event }) => event.message);
  }

  /** Resolves once it has decided where to start. */
  async started() {
    await until(() => this.bookmarks.size > 0);
    return this;
  }

  receives(count) {
    return until(
      () => this.records.length >= count,
      () => `${count} records, having ${this.records.length}; ${this.warnings} ${this.problems}`,
    );
  }

  /** Also checks that every handle is closed. */
  async stop() {
    this.#stopping.abort();
    await this.finished;
    assert.equal((await windows()).open, 0);
    return this;
  }
}

export async function drained(written, setting) {
  const source = new Source(written, { ...setting, drain: true });
  await source.finished;
  return source.stop();
}

/** The usual messages of the events with ids `from` to `to`. */
export const numbered = (from, to, word = "Event") =>
  Array.from({ length: to - from + 1 }, (_, index) => `${word} ${from + index}.`);
