import type { SinkQueue } from "../../agent/store/contract.js";
import { openStore } from "../../agent/store/store.js";
import { logTo } from "../../base/log/log.js";
import { formatBytes } from "../../base/units.js";
import { Batch } from "../../transport/batch/batch.js";
import { BatchBuilder } from "../../transport/batch/builder.js";

const BATCHES = 128;
const RECORD_BYTES = 512 << 10;
const ROOMY = { maxBatches: 2 * BATCHES, maxBytes: 2 * BATCHES * RECORD_BYTES };

const recordOf = (index: number) => Buffer.alloc(RECORD_BYTES, `record ${index} `);

function batchOf(index: number): Uint8Array {
  const builder = new BatchBuilder();
  builder.add(recordOf(index));
  return Batch.from(builder.finish({ readAt: Date.now() })).bytes;
}

async function withQueue(stateDir: string, use: (queue: SinkQueue) => unknown): Promise<void> {
  const store = await openStore(
    stateDir,
    logTo(() => {}),
  );
  try {
    await use(await store.openQueue("self-check", ROOMY));
  } finally {
    await store.close();
  }
}

/** Grows a queue's files in two sittings, and reads it in a third. */
export async function checkQueue(stateDir: string): Promise<string> {
  for (const from of [0, BATCHES / 2]) {
    await withQueue(stateDir, async (queue) => {
      for (let index = from; index < from + BATCHES / 2; index++) await queue.append([batchOf(index)]);
    });
  }
  let whole = 0;
  await withQueue(stateDir, (queue) => {
    for (let entry = queue.read(0); entry; entry = queue.read(entry.id)) {
      if (recordOf(whole).equals(new Batch(entry.bytes).record(0))) whole++;
    }
  });
  if (whole !== BATCHES) throw new Error(`only ${whole} of ${BATCHES} batches were read back`);
  return `grew to ${formatBytes(BATCHES * RECORD_BYTES)}, was reopened, and was read back whole`;
}
