import { workerData } from "node:worker_threads";
import { startBundle } from "../src/base/bytecode.js";
import type { WorkerData } from "../src/runtime/actors/protocol.js";

startBundle(import.meta.resolve("#dist/workers/actor.js"), (workerData as WorkerData).job.kind);
