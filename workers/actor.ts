import { workerData } from "node:worker_threads";
import type { WorkerData } from "../src/runtime/actors/protocol.js";
import { runActor } from "../src/runtime/actors/run-actor.js";

/** The build makes a bundle for each. */
declare const KIND: "source" | "pipe" | "sink";

const usualModules = () =>
  KIND === "source"
    ? [import("../src/runtime/actors/source-actor.js"), import("../src/sources/files/tailer.js")]
    : KIND === "pipe"
      ? [import("../src/runtime/actors/pipe-actor.js"), import("../src/records/parsers/index.js")]
      : [
          import("../src/runtime/actors/sink-actor.js"),
          import("../src/sinks/kinesis/destination.js"),
          import("../src/sinks/firehose/destination.js"),
          import("../src/sinks/cloudwatch-logs/destination.js"),
        ];

export const start = () => void runActor(workerData as WorkerData);
export const preload = () => Promise.all(usualModules());
