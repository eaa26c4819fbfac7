import { parentPort, workerData } from "node:worker_threads";
import { openSdkCaller } from "../src/sinks/aws/sdk-caller.js";
import { answerCalls } from "../src/sinks/aws/sdk-thread.js";
import { Fence } from "../src/transport/ring/fence.js";

Fence.standBehind(workerData.fences);
answerCalls(parentPort!, openSdkCaller(workerData));
