// Set-aside records go to their sink's queue as they are. Raw ones must not pass by steps that way, so those go back to
// their pipe.
import { Batch } from "../../transport/batch/batch.js";
import { hidesAsMuch, holdKeyOf, type Identities, type KnownLink } from "../identity/known.js";
import { asPublished, unworkedIn } from "../store/set-aside.js";
import type { SinkState } from "../store/sink-state.js";
import type { OpenStore } from "../store/store.js";
import { entriesOf, transfer } from "../store/transfer.js";
import type { AgentControl } from "../supervisor/agent-control.js";
import type { Replayed } from "./protocol.js";

interface Surroundings {
  store: OpenStore;
  agent: Pick<AgentControl, "withQueuesAtRest">;
  identities(): Identities | undefined;
  signal: AbortSignal;
}

/** The pipe of this name, or else those that came in its stead. */
function living(name: string | undefined, links: readonly KnownLink[]): KnownLink[] {
  const names = new Set([name]);
  for (const each of names) {
    const link = links.find(({ name }) => name === each);
    for (const heir of link?.absent ? (link.heirs ?? []) : []) names.add(heir);
  }
  return links.filter(({ name, absent }) => !absent && names.has(name));
}

/** The holds that take the batch. Undefined: the sink's queue does. None: it must stay. */
function holdsFor(batch: Batch, links: readonly KnownLink[]): string[] | undefined {
  const unworked = unworkedIn(batch);
  if (!unworked) return undefined;
  const pipes = living(unworked.link, links);
  if (!unworked.withheld && !pipes.some(({ hides }) => hides)) return undefined;
  const own = links.find(({ name }) => name === unworked.link);
  return pipes.filter((pipe) => hidesAsMuch(pipe, own)).map(({ name }) => holdKeyOf(name));
}

export function replay(state: SinkState, { store, agent, identities, signal }: Surroundings): Promise<Replayed> {
  const links = identities()?.links ?? [];
  const holds = new Set<string>();
  for (const { bytes } of entriesOf(state.setAside)) {
    for (const hold of holdsFor(new Batch(bytes), links) ?? []) holds.add(hold);
  }

  return agent.withQueuesAtRest([state.key, ...holds], async () => {
    const queue = state.openQueue();
    const count = { moved: 0, returned: 0, withheld: 0 };
    async function append(group: readonly Uint8Array[]): Promise<void> {
      const [finished, staying]: [Uint8Array[], Uint8Array[]] = [[], []];
      const returning = new Map([...holds].map((hold) => [hold, [] as Uint8Array[]]));
      for (const bytes of group) {
        const batch = new Batch(bytes);
        const targets = holdsFor(batch, links);
        const records = batch.countOpen();
        if (!targets) {
          finished.push(bytes);
          count.moved += records;
        } else if (targets.length > 0 && targets.every((hold) => holds.has(hold))) {
          for (const hold of targets) returning.get(hold)!.push(asPublished(batch).bytes);
          count.returned += records;
        } else {
          // With a pipe that is not at rest, it was set aside since the replay began.
          staying.push(bytes);
          if (targets.length === 0) count.withheld += records;
        }
      }
      if (finished.length > 0) await queue.append(finished);
      if (staying.length > 0) await state.setAsideTarget.append(staying);
      for (const [hold, batches] of returning) {
        if (batches.length > 0) await (await store.sink(hold)).openQueue().append(batches);
      }
    }
    const { left } = await transfer(state.setAside, { append, hasRoom: queue.hasRoom }, signal);
    return { ...count, left };
  });
}
