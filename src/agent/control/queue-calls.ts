// What `tailrace queue` does to the store. The same code runs in the agent, or in the command when there is no agent.
import { isUtf8 } from "node:buffer";
import { InputError } from "../../base/errors.js";
import { MAIN_CONFIG_NAME } from "../../contracts/names.js";
import { Batch } from "../../transport/batch/batch.js";
import type { QueueEntry } from "../store/contract.js";
import type { Queue } from "../store/queue.js";
import { ReadBuffer } from "../store/read-buffer.js";
import { setAsideDetail } from "../store/set-aside.js";
import type { SinkState } from "../store/sink-state.js";
import type { OpenStore } from "../store/store.js";
import type { AgentControl } from "../supervisor/agent-control.js";
import type { Handlers, Kind, QueueCalls } from "./protocol.js";

/** A replay flushes once for about this many bytes, or batches. */
const MOVE_BYTES = 2 << 20;
const MOVE_BATCHES = 1000;

/** `ID` for a sink of the main config, and `CONFIG/ID` for others. */
const nameOf = ({ key }: SinkState) => key.replace(new RegExp(`^${MAIN_CONFIG_NAME}/`), "");
const queueOf = (sink: SinkState, kind: Kind) => (kind === "queued" ? sink.queue : sink.setAside);

async function select(store: OpenStore, wanted: string | undefined): Promise<SinkState[]> {
  const all = (await store.sinks()).sort((a, b) => nameOf(a).localeCompare(nameOf(b), "en"));
  if (wanted === undefined) return all;
  const lower = wanted.toLowerCase();
  const tests: ((sink: SinkState) => boolean)[] = [
    (sink) => sink.key === wanted,
    (sink) => nameOf(sink) === wanted,
    (sink) => sink.key.toLowerCase() === lower || sink.key.toLowerCase().endsWith(`/${lower}`),
  ];
  const found = tests.map((test) => all.filter(test)).find((sinks) => sinks.length > 0);
  if (found?.length === 1) return found;
  if (found)
    throw new InputError(`"${wanted}" names several sinks`, `use one of: ${found.map((s) => s.key).join(", ")}`);
  const fix =
    all.length > 0 ? `use one of: ${all.map(nameOf).join(", ")}` : "leave --sink out; no sink has kept anything";
  throw new InputError(`nothing is kept for a sink "${wanted}"`, fix);
}

/** What the queue holds now; later appends are left out, so that this ends. Each entry overwrites the last. */
function* entriesOf(queue: Queue): Generator<QueueEntry> {
  const { lastId } = queue;
  const buffer = new ReadBuffer();
  for (let entry = queue.read(0, buffer); entry && entry.id <= lastId; entry = queue.read(entry.id, buffer)) {
    yield entry;
  }
}

function exportLines(sink: string, kind: Kind, batch: Batch): string {
  let lines = "";
  for (let index = 0; index < batch.count; index++) {
    if (batch.isDone(index)) continue;
    const bytes = batch.record(index);
    const time = new Date(batch.times[index] || batch.meta.readAt);
    const content = isUtf8(bytes) ? { record: bytes.toString() } : { base64: bytes.toString("base64") };
    const detail = setAsideDetail(batch, index) ?? { origin: batch.meta.origin };
    lines += `${JSON.stringify({ sink, kind, time, ...detail, label: batch.label(index), ...content })}\n`;
  }
  return lines;
}

/** Each group is durable in the queue before it leaves the set-aside store, so a crash can repeat it but not lose it. */
async function replay(sink: SinkState, signal: AbortSignal): Promise<{ moved: number; left: number }> {
  const queue = sink.openQueue();
  const count = { moved: 0, left: sink.setAside.weight.records };
  let group = { batches: [] as Uint8Array[], bytes: 0, records: 0, lastId: 0 };
  const move = async () => {
    if (group.batches.length === 0) return;
    await queue.append(group.batches);
    await sink.setAside.settle(group.lastId);
    count.moved += group.records;
    group = { batches: [], bytes: 0, records: 0, lastId: 0 };
  };
  for (const { id, bytes } of entriesOf(sink.setAside)) {
    if (signal.aborted || !queue.hasRoom(group.batches.length + 1, group.bytes + bytes.length)) {
      await move();
      return { moved: count.moved, left: Math.max(0, count.left - count.moved) };
    }
    group.batches.push(new Uint8Array(bytes));
    group.bytes += bytes.length;
    group.records += new Batch(bytes).count;
    group.lastId = id;
    if (group.bytes >= MOVE_BYTES || group.batches.length >= MOVE_BATCHES) await move();
  }
  await move();
  return { moved: count.moved, left: 0 };
}

async function purge(queue: Queue): Promise<number> {
  const { records } = queue.weight;
  await queue.settle(queue.lastId);
  return records;
}

export function queueHandlers(store: OpenStore, atRest: AgentControl["withQueueAtRest"]): Handlers<keyof QueueCalls> {
  return {
    async *list(selection) {
      for (const sink of await select(store, selection.sink)) {
        const setAside = { ...sink.setAside.weight, overflow: sink.overflow };
        yield { sink: nameOf(sink), queued: sink.queue.weight, setAside };
      }
    },

    async *export(selection) {
      for (const sink of await select(store, selection.sink)) {
        for (const kind of selection.kinds) {
          for (const { bytes } of entriesOf(queueOf(sink, kind)))
            yield exportLines(nameOf(sink), kind, new Batch(bytes));
        }
      }
    },

    async *replay(selection, signal) {
      for (const sink of await select(store, selection.sink)) {
        if (sink.setAside.weight.batches === 0) continue;
        yield { sink: nameOf(sink), ...(await atRest(sink.key, () => replay(sink, signal))) };
      }
    },

    async *purge(selection) {
      for (const sink of await select(store, selection.sink)) {
        for (const kind of selection.kinds) {
          const queue = queueOf(sink, kind);
          if (queue.weight.batches === 0) continue;
          yield { sink: nameOf(sink), kind, deleted: await atRest(sink.key, () => purge(queue)) };
        }
      }
    },
  };
}
