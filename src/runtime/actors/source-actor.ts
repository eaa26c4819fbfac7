import { setMaxListeners } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Checkpoint, SourceContext } from "../../contracts/source.js";
import { sources } from "../../sources/index.js";
import { Batch } from "../../transport/batch/batch.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import type { Packed } from "../../transport/batch/layout.js";
import { Ring } from "../../transport/ring/ring.js";
import { RingWriter } from "../../transport/ring/writer.js";
import { packSourceFrame } from "./frames.js";
import { Gathering } from "./gathering.js";
import type { Actor, ProducerControl, SourceJob } from "./protocol.js";
import type { Runtime } from "./runtime.js";
import { Sampler } from "./sampler.js";

const BOOKMARKS_A_FRAME = 500;

export async function startSource(job: SourceJob, runtime: Runtime): Promise<Actor<ProducerControl>> {
  const { context, host, reportProblem, reportNotice } = runtime;
  const writer = new RingWriter(new Ring(job.output));
  const gathering = new Gathering(writer.ring);
  const sampler = new Sampler();
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  let sequence = job.nextSequence;

  /** Counts and samples the records as they are written, which is the one moment at which they are a batch here. */
  const frameOf = (packed: Packed, checkpoint: Checkpoint | undefined) => {
    const writeTo = (target: Uint8Array) => {
      packed.writeTo(target);
      const batch = new Batch(target);
      sequence++;
      context.counters.add("received", batch.count);
      context.counters.add("sent", batch.count);
      context.guard.beat();
      sampler.offer(batch);
    };
    return packSourceFrame({ byteLength: packed.byteLength, writeTo }, checkpoint);
  };

  const sourceContext: SourceContext = {
    ...context,
    bookmarks: job.bookmarks,
    ahead: job.ahead,
    consumers: job.consumers,
    drain: job.drain,
    scratch: job.scratch,
    stateDir: job.stateDir,
    signal: stopping.signal,
    reportProblem,
    reportNotice,
    reportLoss(what) {
      context.counters.add("losses");
      host.tell("reportLoss", what);
    },
    gather: (mostMs) => gathering.wait(mostMs),
    safeBookmarks: () => host.call("safeBookmarks", []),
    agentStatus: () => host.call("agentStatus", []),
    tryPublish: (batch, checkpoint) => writer.tryWrite(frameOf(batch, checkpoint), sequence),
    async publish(batch, checkpoint) {
      const published = await writer.write(frameOf(batch, checkpoint), sequence, stopping.signal, gathering.waitedMs);
      // A source that always has more to read must still hear a stop.
      await nextTurn();
      return published;
    },
  };

  const [source, { options }] = [sources.get(job.source.type), job.source];
  const run = (await source.start?.(options, sourceContext)) ?? (() => source.run!(options, sourceContext));
  // A turn later, so that the supervisor hears of the start even if the source goes straight into a native wait.
  const running = nextTurn().then(async () => {
    if (source.positions?.inherit && job.legacies.length > 0) {
      const inherited = await source.positions.inherit(options, job.legacies, () => context.guard.beat());
      sourceContext.bookmarks = new Map(Object.entries(inherited));
      const nothing = new BatchBuilder().finish({ readAt: Date.now() });
      if (sourceContext.bookmarks.size > 0 && !(await sourceContext.publish(nothing, inherited))) return;
    }
    if (source.positions && job.since !== undefined && sourceContext.bookmarks.size === 0) {
      const rewind = { sinceMs: job.since, current: new Map(), context, tell() {}, beat: () => context.guard.beat() };
      const bookmarks = Object.entries(await source.positions.rewound(options, rewind));
      context.log.info(`it reads what was written since ${new Date(job.since).toISOString()}, while it was broken`);
      sourceContext.bookmarks = new Map(bookmarks);
      for (let at = 0; at < bookmarks.length; at += BOOKMARKS_A_FRAME) {
        const checkpoint = Object.fromEntries(bookmarks.slice(at, at + BOOKMARKS_A_FRAME));
        if (!(await sourceContext.publish(new BatchBuilder().finish({ readAt: Date.now() }), checkpoint))) return;
      }
    }
    await run();
    if (job.drain && !stopping.signal.aborted) host.tell("finished");
  });

  return {
    sample: () => sampler.take(),
    async stop() {
      stopping.abort();
      await running;
    },
  };
}
