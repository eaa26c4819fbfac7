import { workerData } from "node:worker_threads";
import { startBundle } from "../src/base/bytecode.js";
import type { WorkerData } from "../src/runtime/actors/protocol.js";

const { kind } = (workerData as WorkerData).job;
// The trial of a module can do with the smallest bundle.
const role = kind === "trial" ? "sink" : kind;
startBundle(import.meta.resolve(`#dist/workers/${role}.js`), role);
