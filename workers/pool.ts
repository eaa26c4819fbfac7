import { workerData } from "piscina";
import { type SendTask, sendHandler } from "../src/runtime/pool/send-task.js";
import { type TransformTask, transformHandler } from "../src/runtime/pool/transform-task.js";

let transformer: ReturnType<typeof transformHandler> | undefined;
let sender: ReturnType<typeof sendHandler> | undefined;

export async function transform(task: TransformTask) {
  transformer ??= transformHandler(workerData);
  return (await transformer)(task);
}

export async function send(task: SendTask) {
  sender ??= sendHandler(workerData);
  return (await sender)(task);
}
