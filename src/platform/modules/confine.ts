// What a thread does before it runs a user's module.
import { Writable } from "node:stream";
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { codeOf } from "../../base/errors.js";
import { type Log, logTo } from "../../base/log/log.js";
import type { Code } from "./code.js";
import { tolerantLog, useInThread } from "./load.js";
import { placeOfThrow, WITHHELD } from "./thrown.js";

const WEIGH_EVERY_MS = 500;

/** A stream whose every write is one message. */
const streamTo = (say: (message: string) => void) =>
  new Writable({
    write(chunk, _, done) {
      const text = String(chunk).trimEnd();
      if (text) say(text);
      done();
    },
  });

/** Standard output may be a `Console` sink's, and the log on standard error has a format. */
function printTo(log: Log): void {
  const [stdout, stderr] = [streamTo(log.info), streamTo(log.warn)];
  process.stdout.write = stdout.write.bind(stdout) as never;
  process.stderr.write = stderr.write.bind(stderr) as never;
}

function usedBytes(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}

/** Ends the thread once it holds too much, buffers included. See `watchForHoarding` for why V8's own limit will not do. */
function limitMemory(limitMb: number, beat: () => void): void {
  const mostBytes = limitMb * 2 ** 20;
  let collect: (() => void) | undefined;
  beat();
  setInterval(() => {
    beat();
    if (usedBytes() <= mostBytes) return;
    if (!collect) setFlagsFromString("--expose-gc");
    collect ??= runInNewContext("gc") as () => void;
    // Buffers are freed in the background, and the next collection waits for that.
    collect();
    collect();
    if (usedBytes() > mostBytes) throw Object.assign(new Error("out of memory"), { code: "ERR_WORKER_OUT_OF_MEMORY" });
  }, WEIGH_EVERY_MS);
}

let isHushed = false;

/** From now on, what modules print or throw may quote a record that has yet to be masked, so its words are withheld. */
export function hush(): void {
  if (isHushed) return;
  isHushed = true;
  process.on("uncaughtException", (error) => {
    if (codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY") throw error;
    throw new Error(`an error at ${placeOfThrow(error) ?? "an unknown place"} was not caught; ${WITHHELD}`);
  });
}

export function confineThread(code: readonly Code[], own: Log, heapLimitMb: number, beat: () => void): void {
  const hushed = `a module printed something; ${WITHHELD}. "tailrace preview" shows it`;
  const log = logTo((level, message) => own[level](isHushed ? hushed : message));
  useInThread(code, log);
  printTo(tolerantLog(log));
  limitMemory(heapLimitMb, beat);
}
