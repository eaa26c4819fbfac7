import { Engine } from "../../sinks/delivery/engine.js";
import { Health } from "../../sinks/delivery/health.js";
import { Input } from "../../sinks/delivery/input.js";
import type { DeliveryOptions } from "../../sinks/delivery/options.js";
import { sinks } from "../../sinks/index.js";
import { RingReader } from "../../transport/ring/reader.js";
import { Ring } from "../../transport/ring/ring.js";
import { PooledDestination } from "../pool/pooled-destination.js";
import { SINK_SLOT } from "./frames.js";
import type { Actor, SinkControl, SinkJob } from "./protocol.js";
import type { Runtime } from "./runtime.js";

const inputOf = (memory: SharedArrayBuffer, postponed = false) =>
  new Input(new RingReader(new Ring(memory), SINK_SLOT), postponed);

type Sender = Pick<Engine, "attach" | "detach" | "pump" | "stop"> & Partial<Pick<SinkControl, "advise">>;

async function openSender(job: SinkJob, runtime: Runtime, backlog: Input): Promise<Sender> {
  const { context, host, reportProblem, reportNotice } = runtime;
  const { sink, credentials } = job;
  const declaration = sinks.get(sink.type);
  const options = sink.options as DeliveryOptions;
  const shared = { ...context, health: new Health(job.health), reportProblem };
  if (declaration.gathering?.applies(sink.options)) {
    const { Gatherer } = await import("../../sinks/gathering/gatherer.js");
    return new Gatherer(await declaration.gathering.open(sink.options, { ...context, credentials }), options, {
      ...shared,
      backlog,
      reportProgress: (progress) => host.call("reportProgress", [progress]),
    });
  }
  const own = await declaration.create(sink.options, { ...context, credentials });
  const destination = own.limits.inFlight > 1 ? new PooledDestination(own, { sink, credentials }, context) : own;
  return new Engine(destination, options, {
    ...shared,
    strikes: runtime.strikes,
    reportNotice,
    setAside: (records) => host.call("setAside", [records]),
    postpone: (batch) => host.call("postpone", [batch]),
  });
}

export async function startSink(job: SinkJob, runtime: Runtime): Promise<Actor<SinkControl>> {
  const backlog = inputOf(job.backlog);
  const engine = await openSender(job, runtime, backlog);
  // A turn later, so that the supervisor hears of the start even if the first record hangs.
  const backlogAttached = new Promise<void>((resolve) =>
    setImmediate(() => {
      engine.attach(backlog);
      resolve(engine.attach(inputOf(job.postponed, true)));
    }),
  );
  const live = new Map<number, Input>();

  return {
    async readFrom(rings) {
      await backlogAttached;
      for (const [id, input] of live) {
        if (!rings.has(id) && live.delete(id)) engine.detach(input);
      }
      for (const [id, memory] of rings) {
        if (live.has(id)) continue;
        live.set(id, inputOf(memory));
        engine.attach(live.get(id)!);
      }
    },
    hurry: () => engine.pump(),
    advise: (advice) => void backlogAttached.then(() => engine.advise?.(advice)),
    async stop(graceMs) {
      await engine.stop(graceMs);
      if (engine instanceof Engine) await engine.destination.close?.();
    },
  };
}
