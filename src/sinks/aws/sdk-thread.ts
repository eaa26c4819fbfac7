import { type MessagePort, Worker } from "node:worker_threads";
import { messageOf } from "../../base/errors.js";
import { askForTrim } from "../../platform/free-memory.js";
import { Fence } from "../../transport/ring/fence.js";
import type { SdkCaller, SdkRequest, SdkResult, SdkSetup } from "./sdk-caller.js";

/** Rare calls come in bursts: a group, its retention, its streams. */
const IDLE_MS = 5000;

/** An `SdkCaller` in a thread that ends once it is idle. A thread that has loaded the SDK is 16 MiB larger for good. */
export class SdkThread implements SdkCaller {
  readonly #open = new Map<number, (result: SdkResult) => void>();
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;
  #calls = 0;
  #closed = false;

  constructor(private readonly setup: SdkSetup) {}

  send(request: SdkRequest): Promise<SdkResult> {
    clearTimeout(this.#idle);
    this.#worker ??= this.#start();
    const id = ++this.#calls;
    this.#worker.postMessage([id, request]);
    return new Promise((resolve) => this.#open.set(id, resolve));
  }

  close(): void {
    this.#closed = true;
    if (this.#open.size === 0) this.#end();
  }

  #start(): Worker {
    const entry = new URL(import.meta.resolve("#dist/workers/sdk-calls.js"));
    const worker = new Worker(entry, { name: "sdk", workerData: { ...this.setup, fences: Fence.around } });
    const fail = (cause: unknown) => {
      if (worker !== this.#worker) return;
      this.#end();
      const message = `the thread for the AWS SDK's calls ended: ${messageOf(cause)}`;
      for (const id of this.#open.keys()) this.#settle(id, { failure: { kind: "retry", message, clue: undefined } });
    };
    return worker
      .on("message", ([id, result]) => this.#settle(id, result))
      .on("error", fail)
      .on("exit", (code) => fail(`code ${code}`));
  }

  #settle(id: number, result: SdkResult): void {
    this.#open.get(id)?.(result);
    if (!this.#open.delete(id) || this.#open.size > 0) return;
    if (this.#closed) this.#end();
    else this.#idle = setTimeout(() => this.#end(), IDLE_MS).unref();
  }

  #end(): void {
    clearTimeout(this.#idle);
    void this.#worker?.terminate().then(askForTrim);
    this.#worker = undefined;
  }
}

/** The thread's side. */
export function answerCalls(parent: MessagePort, caller: Promise<SdkCaller>): void {
  parent.on("message", async ([id, request]: [number, SdkRequest]) => {
    parent.postMessage([id, await (await caller).send(request)]);
  });
}
