import { workerData } from "piscina";
import { type SendTask, sendHandler } from "../src/runtime/pool/send-task.js";
import { type TransformTask, transformHandler } from "../src/runtime/pool/transform-task.js";
import { Fence } from "../src/transport/ring/fence.js";

Fence.standBehind(workerData.fences);

/** Sets its handler up at the first call. A call without a task does no more than that. */
function prepared<Task>(create: (setup: never) => Promise<(task: Task) => unknown>) {
  let handler: ReturnType<typeof create> | undefined;
  return async (task: Task | undefined) => {
    handler ??= create(workerData as never);
    const handle = await handler;
    return task && handle(task);
  };
}

export const transform = prepared<TransformTask>(transformHandler);
export const send = prepared<SendTask>(sendHandler);
