import { workerData } from "node:worker_threads";
import type { Job, WorkerData } from "../src/runtime/actors/protocol.js";
import { runActor } from "../src/runtime/actors/run-actor.js";

type Role = Exclude<Job["kind"], "trial">;

const USUAL_MODULES: Record<Role, () => Promise<unknown>[]> = {
  source: () => [import("../src/runtime/actors/source-actor.js"), import("../src/sources/files/tailer.js")],
  pipe: () => [import("../src/runtime/actors/pipe-actor.js"), import("../src/records/parsers/index.js")],
  sink: () => [
    import("../src/runtime/actors/sink-actor.js"),
    import("../src/sinks/kinesis/destination.js"),
    import("../src/sinks/firehose/destination.js"),
    import("../src/sinks/cloudwatch-logs/destination.js"),
  ],
};

export const start = () => void runActor(workerData as WorkerData);
export const preload = (kind: Role) => Promise.all(USUAL_MODULES[kind]());
