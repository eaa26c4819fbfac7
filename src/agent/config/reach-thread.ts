// Following links touches folders that may be on a hung share, so the running agent leaves that to a thread.
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { mayBlock } from "../../base/blocking.js";
import type { TailerOptions } from "../../sources/files/options.js";
import { abandonedThreads, noteAbandoned } from "../supervisor/abandoned.js";
import { Reach, selectsByName } from "./reach.js";

const THREAD = "reach";
const PATIENCE_MS = 3000;

interface Question {
  sources: readonly TailerOptions[];
  files: readonly string[];
  port: MessagePort;
  /** Set to 1 after the last answer. */
  done: Int32Array;
}

function readBy(source: TailerOptions, files: readonly string[]): string[] {
  const reach = new Reach(source);
  return files.filter((file) => reach.has(file));
}

/** The thread's side: one message for each source. */
export function answerReach({ sources, files, port, done }: Question): void {
  try {
    for (const source of sources) port.postMessage(readBy(source, files));
  } finally {
    Atomics.store(done, 0, 1);
    Atomics.notify(done, 0);
  }
}

/** The answers for the first sources, as far as they come in time. */
function askThread(sources: readonly TailerOptions[], files: readonly string[]): string[][] {
  if (sources.length === 0 || abandonedThreads(THREAD) > 0) return [];
  const { port1, port2: port } = new MessageChannel();
  const done = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(new URL(import.meta.resolve("#dist/workers/reach.js")), {
    name: THREAD,
    workerData: { sources, files, port, done } satisfies Question,
    transferList: [port],
  });
  // A thread that fails is one that gives no answer.
  worker.on("error", () => undefined).unref();
  const isStuck = Atomics.wait(done, 0, 0, PATIENCE_MS) === "timed-out";
  const answers: string[][] = [];
  for (let next = receiveMessageOnPort(port1); next; next = receiveMessageOnPort(port1)) answers.push(next.message);
  port1.close();
  if (isStuck) noteAbandoned(THREAD, worker.terminate());
  return answers;
}

/** For each source, those of `files` that it would read. Where the disk does not answer, names alone decide. */
export function filesReadBy(sources: readonly TailerOptions[], files: readonly string[]): string[][] {
  const answers = mayBlock() ? sources.map((source) => readBy(source, files)) : askThread(sources, files);
  return sources.map((source, index) => answers[index] ?? files.filter((file) => selectsByName(source, file)));
}
