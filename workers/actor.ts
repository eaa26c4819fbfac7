import { workerData } from "node:worker_threads";
import type { WorkerData } from "../src/actors/protocol.js";
import { runActor } from "../src/actors/runtime.js";

void runActor(workerData as WorkerData);
