// Following links touches folders that may be on a hung share, so the running agent leaves that to a thread.
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { mayBlock } from "../../base/blocking.js";
import type { TailerOptions } from "../../sources/files/options.js";
import { Reach, selectsByName } from "./reach.js";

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

/** For each source, those of `files` that it would read. Where the disk does not answer in time, names alone decide. */
export function filesReadBy(sources: readonly TailerOptions[], files: readonly string[]): string[][] {
  if (mayBlock() || sources.length === 0) return sources.map((source) => readBy(source, files));
  const { port1, port2: port } = new MessageChannel();
  const done = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(new URL(import.meta.resolve("#dist/workers/reach.js")), {
    name: "reach",
    workerData: { sources, files, port, done } satisfies Question,
    transferList: [port],
  });
  // A thread that fails is one that gives no answer.
  worker.on("error", () => undefined).unref();
  Atomics.wait(done, 0, 0, PATIENCE_MS);
  const answers: string[][] = [];
  for (let next = receiveMessageOnPort(port1); next; next = receiveMessageOnPort(port1)) answers.push(next.message);
  port1.close();
  void worker.terminate();
  return sources.map((source, index) => answers[index] ?? files.filter((file) => selectsByName(source, file)));
}
