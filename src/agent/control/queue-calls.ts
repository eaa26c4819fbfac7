// What `tailrace queue` does to the store.
import { isUtf8 } from "node:buffer";
import { InputError } from "../../base/errors.js";
import { MAIN_CONFIG_NAME } from "../../contracts/names.js";
import { Batch } from "../../transport/batch/batch.js";
import { hidesAsMuch, holdKeyOf, type Identities, isHoldKey } from "../identity/known.js";
import { type Owner, ownersOf } from "../identity/names.js";
import type { Queue } from "../store/queue.js";
import { setAsideDetail, unworkedIn } from "../store/set-aside.js";
import type { SinkState } from "../store/sink-state.js";
import type { OpenStore } from "../store/store.js";
import { entriesOf, moveQueued, transfer } from "../store/transfer.js";
import type { AgentControl } from "../supervisor/agent-control.js";
import type { Handlers, Kind, QueueCalls } from "./protocol.js";
import { replay } from "./replay.js";

type Named = Owner & { key: string };
type Kept = Named & { state: SinkState };

const queuesOf = ({ queue, postponed, setAside }: SinkState, kind: Kind) =>
  kind === "queued" ? [queue, postponed] : [setAside];
const namesOf = (all: readonly Named[]) => all.map(({ name }) => name).join(", ");

/** By its name, with or without its config's, and else in any case. */
function findIn<T extends Named>(all: readonly T[], wanted: string): T | undefined {
  const full = ({ name }: Named) => (name.includes("/") ? name : `${MAIN_CONFIG_NAME}/${name}`);
  const lower = wanted.toLowerCase();
  const tests: ((each: T) => boolean)[] = [
    (each) => each.name === wanted || `${MAIN_CONFIG_NAME}/${each.name}` === wanted,
    (each) => `/${full(each).toLowerCase()}`.endsWith(`/${lower}`) || each.name.toLowerCase() === `pipe:${lower}`,
  ];
  const found = tests.map((test) => all.filter(test)).find((some) => some.length > 0) ?? [];
  if (found.length > 1)
    throw new InputError(`"${wanted}" names several sinks`, `use one of: ${found.map(full).join(", ")}`);
  return found[0];
}

/** Those that have kept something, and all that are configured. */
async function ownersIn(
  store: OpenStore,
  identities: Identities | undefined,
): Promise<{ kept: Kept[]; configured: Named[] }> {
  const states = (await store.sinks()).filter(({ key, queued }) => !isHoldKey(key) || queued.batches > 0);
  const owners = ownersOf(
    identities,
    states.map(({ key }) => key),
  );
  return {
    kept: states
      .map((state) => ({ ...owners.get(state.key)!, key: state.key, state }))
      .sort((a, b) => a.name.localeCompare(b.name, "en")),
    configured: [...owners].map(([key, owner]) => ({ ...owner, key })).filter(({ configured }) => configured),
  };
}

function pick(kept: readonly Kept[], wanted: string, without: string): Kept {
  const found = findIn(kept, wanted);
  if (found) return found;
  throw new InputError(
    `nothing is kept for a sink "${wanted}"`,
    kept.length > 0 ? `use one of: ${namesOf(kept)}` : without,
  );
}

/** A pipe's records are as its source read them, and a sink's are finished; metrics are no log records. */
function checkFit(from: Named, to: Named, identities: Identities | undefined): void {
  if (from.key === to.key)
    throw new InputError(`${from.name} cannot be moved to itself`, "name another to take its records");
  const sortOf = ({ key }: Named) => {
    if (isHoldKey(key)) return "records that no pipe has worked on";
    return identities?.sinks.find(({ name }) => name === key)?.type === "CloudWatch"
      ? "metrics"
      : "finished log records";
  };
  const [giver, taker] = [from, to].map(({ key }) => identities?.links.find(({ name }) => holdKeyOf(name) === key));
  if (taker && !hidesAsMuch(taker, giver)) {
    throw new InputError(
      `the records of ${from.name} have yet to be masked, and ${to.name} lacks steps that it had`,
      `give ${to.name} the same Mask, Remove and Module steps, or put ${from.name} back`,
    );
  }
  const isKnown = isHoldKey(from.key) || identities?.sinks.some(({ name }) => name === from.key);
  if (sortOf(from) === sortOf(to) || (!isKnown && !isHoldKey(to.key))) return;
  throw new InputError(
    `${from.name} has ${sortOf(from)}, and ${to.name} takes ${sortOf(to)}`,
    "name another to take them",
  );
}

function exportLines(sink: string, kind: Kind, batch: Batch): string {
  const beforeSteps = unworkedIn(batch)?.withheld || undefined;
  let lines = "";
  for (let index = 0; index < batch.count; index++) {
    if (batch.isDone(index)) continue;
    const bytes = batch.record(index);
    const time = new Date(batch.times[index] || batch.meta.readAt);
    const content = isUtf8(bytes) ? { record: bytes.toString() } : { base64: bytes.toString("base64") };
    const detail = setAsideDetail(batch, index) ?? { origin: batch.meta.origin };
    lines += `${JSON.stringify({ sink, kind, time, ...detail, beforeSteps, label: batch.label(index), ...content })}\n`;
  }
  return lines;
}

async function purge(queues: readonly Queue[]): Promise<number> {
  const records = queues.reduce((sum, { weight }) => sum + weight.records, 0);
  for (const queue of queues) await queue.settle(queue.lastId);
  return records;
}

async function move(from: SinkState, to: SinkState, signal: AbortSignal) {
  const count = await moveQueued(from, to, signal);
  const { moved, left } = await transfer(from.setAside, to.setAsideTarget, signal);
  return { ...count, setAside: moved, left: count.left + left };
}

export function queueHandlers(
  store: OpenStore,
  agent: Pick<AgentControl, "withQueuesAtRest">,
  identities: () => Identities | undefined,
): Handlers<keyof QueueCalls> {
  async function select(wanted: string | undefined): Promise<Kept[]> {
    const { kept } = await ownersIn(store, identities());
    return wanted === undefined ? kept : [pick(kept, wanted, "leave --sink out; no sink has kept anything")];
  }

  return {
    async *list(selection) {
      for (const { name, configured, state } of await select(selection.sink)) {
        const setAside = { ...state.setAside.weight, overflow: state.overflow };
        const isOrphan = !configured && state.queued.batches + setAside.batches > 0 && identities() !== undefined;
        yield { sink: name, ...(isOrphan && { orphan: true as const }), queued: state.queued, setAside };
      }
    },

    async *export(selection) {
      for (const { name, state } of await select(selection.sink)) {
        for (const kind of selection.kinds) {
          for (const queue of queuesOf(state, kind)) {
            for (const { bytes } of entriesOf(queue)) yield exportLines(name, kind, new Batch(bytes));
          }
        }
      }
    },

    async *replay(selection, signal) {
      for (const { name, state } of await select(selection.sink)) {
        if (state.setAside.weight.batches === 0) continue;
        yield { sink: name, ...(await replay(state, { store, agent, identities, signal })) };
      }
    },

    async *purge(selection) {
      for (const { name, key, state } of await select(selection.sink)) {
        for (const kind of selection.kinds) {
          const queues = queuesOf(state, kind);
          if (queues.every(({ weight }) => weight.batches === 0)) continue;
          yield { sink: name, kind, deleted: await agent.withQueuesAtRest([key], () => purge(queues)) };
        }
      }
    },

    async *move(names, signal) {
      const known = identities();
      const { kept, configured } = await ownersIn(store, known);
      const from = pick(kept, names.from, "there is nothing to move; no sink has kept anything");
      const fitting = configured.filter(({ key }) => isHoldKey(key) === isHoldKey(from.key));
      const to = findIn(fitting, names.to) ?? findIn(configured, names.to);
      if (!to) {
        const fix =
          fitting.length > 0 ? `use one of: ${namesOf(fitting)}` : "add it, and name that config with --config";
        throw new InputError(`no config has a ${isHoldKey(from.key) ? "pipe" : "sink"} "${names.to}"`, fix);
      }
      checkFit(from, to, known);
      const work = async () => move(from.state, await store.sink(to.key), signal);
      yield { from: from.name, to: to.name, ...(await agent.withQueuesAtRest([from.key, to.key], work)) };
    },
  };
}
