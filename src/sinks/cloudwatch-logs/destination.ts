import { DeliveryError, type Destination, type RecordList, type Refusal } from "../../contracts/destination.js";
import type { SinkContext } from "../../contracts/sink.js";
import { wrongClock } from "../aws/client.js";
import { awsDestination } from "../aws/destination.js";
import { AwsError, transportError } from "../aws/errors.js";
import { LOGS } from "../aws/services.js";
import { compileName } from "../names.js";
import { variesByRecord } from "../templates.js";
import { Creator, describe, isNotFound, ofOneStream, type Target } from "./creator.js";
import type { Events } from "./encoder.js";
import { expandSettings } from "./group-settings.js";
import { EVENT_OVERHEAD, MAX_EVENTS, MAX_REQUEST_BYTES, MAX_SPAN_MS } from "./limits.js";
import { checkGroupName, validStreamName } from "./names.js";
import type { LogsOptions } from "./options.js";
import { readRejections } from "./rejections.js";
import { fastTransport, sdkTransport, type Transport } from "./transports.js";

type Request = Events<unknown> & Target & { skewMs: number };

export async function logsDestination(
  options: LogsOptions,
  headers: Record<string, string>,
  context: SinkContext,
): Promise<Destination> {
  const { log } = context;
  const labelled = variesByRecord(options.LogStream);
  const [groupAt, streamAt, settings] = await Promise.all([
    compileName(options.LogGroup, log),
    compileName(options.LogStream, log),
    expandSettings(options, context),
  ]);

  return awsDestination<Request>(LOGS, options, context, (client) => {
    const { clock } = client;
    const creator = new Creator(client, settings, log, options.Transport === "fast");
    const transport: Transport = options.Transport === "sdk" ? sdkTransport(client) : fastTransport(client);

    function encode(records: RecordList): Request {
      const { batch, from } = records.runs[0]!;
      const time = batch.times[from] || batch.meta.readAt;
      // Records that were queued under another LogStream may have a label that no longer applies, or none.
      const wanted = (labelled ? batch.label(from) : undefined) ?? streamAt(time);
      const stream = validStreamName(wanted);
      if (stream !== wanted) log.warn('LogStream gave a name that is empty, too long or holds : or *; "_" stands in');
      const group = groupAt(time);
      return { ...transport.encode(records, { group, stream }), group, stream, skewMs: clock.skewMs };
    }

    async function put(request: Request, signal: AbortSignal): Promise<Refusal[]> {
      const { skewMs } = request;
      const resource = describe(request);
      const rejected = await transport.put(request, { resource, headers, skewMs }, signal).catch((error) => {
        throw error instanceof AwsError && error.kind === "fix" ? ofOneStream(error) : error;
      });
      const refusals = readRejections(rejected, request);
      if (clock.skewMs === skewMs) return refusals;
      return refusals.map(({ index }): Refusal => ({ index, kind: "retry", reason: wrongClock(resource).message }));
    }

    /** Puts first: many policies allow that and nothing else. */
    async function deliver(request: Request, signal: AbortSignal): Promise<Refusal[]> {
      checkGroupName(request.group);
      const preparing = creator.prepare(request.group, signal);
      if (preparing) await preparing;
      const since = performance.now();
      try {
        return await put(request, signal);
      } catch (error) {
        if (!isNotFound(error)) throw error;
      }
      try {
        await creator.ensure(request, since, signal);
        return await put(request, signal);
      } catch (error) {
        if (!isNotFound(error)) throw error;
        throw new DeliveryError("retry", `${describe(request)} was created, but is not there yet`, "label");
      }
    }

    return {
      limits: {
        records: Math.min(options.BufferSize, MAX_EVENTS),
        bytes: MAX_REQUEST_BYTES,
        recordOverhead: EVENT_OVERHEAD,
        intervalMs: options.BufferIntervalMs ?? options.BufferInterval * 1000,
        inFlight: 16,
        oneLabel: labelled,
        spanMs: MAX_SPAN_MS,
      },
      encode,
      async send(request, signal) {
        try {
          return request.invalid.concat(request.count > 0 ? await deliver(request, signal) : []);
        } catch (error) {
          throw transportError("LogGroup", error);
        } finally {
          transport.release?.(request.body);
        }
      },
    };
  });
}
