import { hostname } from "node:os";
import { pause } from "../../base/abortable-pause.js";
import { messageOf } from "../../base/errors.js";
import type { SourceContext } from "../../contracts/source.js";
import { wideStringAt } from "../../platform/win32/decode.js";
import { outputBytes } from "../../platform/win32/memory.js";
import { BatchBuilder } from "../../transport/batch/builder.js";
import { etw, type TraceCallback } from "./bindings.js";
import { Collector } from "./collector.js";
import { describeFailure, describeUnregistered } from "./failures.js";
import { ComputerNameDnsDomain } from "./layouts.js";
import type { EtwOptions } from "./options.js";
import { Outbox } from "./outbox.js";
import { findProvider, type Provider } from "./provider.js";
import { Trace } from "./trace.js";

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 60_000;
/** An interrupt that neither a stop nor a termination follows within this time was meant for an earlier worker. */
const STALE_INTERRUPT_MS = 6000;
const CONTINUE = 1;

/** With no domain the dot stays, as the AWS agent has it. */
function machineName(): string {
  const domain = outputBytes(1024);
  etw().GetComputerNameExW(ComputerNameDnsDomain, domain, Uint32Array.of(domain.length / 2));
  return `${hostname()}.${wideStringAt(domain, 0)}`;
}

function countLosses(trace: Trace, { counters, reportLoss }: SourceContext): void {
  const { events, buffers } = trace.newLosses();
  if (events + buffers === 0) return;
  counters.add("dropped", events + buffers);
  reportLoss(
    `Windows lost ${events} events${buffers > 0 ? ` and ${buffers} whole buffers` : ""}, which came faster than they ` +
      "were read. Fix: narrow TraceLevel or MatchAnyKeyword, or raise TraceBufferMB",
  );
}

/** Runs one trace until somebody stops it. */
function follow(trace: Trace, provider: Provider, options: EtwOptions, context: SourceContext): void {
  const { guard, counters, log } = context;
  const detail = { machineName: machineName(), startedAt: Date.now() };
  const outbox = new Outbox(context, provider.name, detail, trace);
  const collector = new Collector(provider.name, outbox, context);

  /** Only the time between two callbacks is a wait. Nothing may be thrown at Windows. */
  const callback =
    (work: (address: number) => void): TraceCallback =>
    (address) => {
      guard.waiting = false;
      guard.beat();
      try {
        work(address);
      } catch (error) {
        counters.add("readErrors");
        counters.add("dropped");
        log.error(`an event could not be read: ${messageOf(error)}`);
      }
      guard.waiting = true;
      return CONTINUE;
    };
  const settle = () => {
    outbox.flush();
    countLosses(trace, context);
  };

  try {
    if (trace.start(provider.guid, options).reclaimed)
      log.warn(`replaced ${trace.name}, a trace left by an earlier run`);
    if (trace.interrupted) return;
    context.reportProblem(undefined);
    context.tryPublish(new BatchBuilder().finish({ readAt: Date.now(), detail }), { trace: trace.name });
    log.info(`tracing ${provider.name} as ${trace.name}`);
    guard.waiting = true;
    trace.consume(
      callback((record) => collector.take(record)),
      callback(settle),
    );
  } finally {
    guard.waiting = false;
    settle();
    trace.close();
  }
}

export async function runEtw(options: EtwOptions, context: SourceContext): Promise<void> {
  // Windows keeps no events for a trace that is not running yet.
  if (context.drain) return;
  const { signal, log } = context;
  const trace = new Trace(context);
  let provider: Provider | undefined;
  for (let retryMs = FIRST_RETRY_MS; !signal.aborted; retryMs = Math.min(2 * retryMs, LAST_RETRY_MS)) {
    const began = performance.now();
    let failure: string | undefined;
    try {
      if (!provider) {
        provider = await findProvider(options.ProviderName);
        if (!provider.registered) log.info(describeUnregistered(provider));
      }
      if (!trace.interrupted) follow(trace, provider, options, context);
    } catch (error) {
      failure = describeFailure(options.ProviderName, error);
    }
    if (trace.interrupted) {
      await pause(STALE_INTERRUPT_MS, signal);
      if (!signal.aborted) trace.interrupted = false;
      continue;
    }
    if (failure) {
      context.counters.add("readErrors");
      context.reportProblem(failure);
    } else
      context.reportLoss(`${trace.name} was stopped from outside, and is started again. Events in between are missed`);
    if (performance.now() - began > LAST_RETRY_MS) retryMs = FIRST_RETRY_MS;
    await pause(retryMs, signal);
  }
}
