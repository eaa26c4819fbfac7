import { workerData } from "node:worker_threads";
import type { WorkerData } from "../src/actors/protocol.js";
import { startBundle } from "../src/bytecode.js";

startBundle(import.meta.resolve("#dist/workers/actor.js"), (workerData as WorkerData).job.kind);
