import { DeliveryError, type Destination, type RecordList, type Refusal } from "../../contracts/destination.js";
import type { SinkContext } from "../../contracts/sink.js";
import { awsDestination } from "../aws/destination.js";
import { transportError } from "../aws/errors.js";
import { LOGS } from "../aws/services.js";
import { compileName } from "../names.js";
import { Creator, describe, isNotFound, type Target } from "./creator.js";
import { EventEncoder, type Events } from "./encoder.js";
import { EVENT_OVERHEAD, MAX_EVENTS, MAX_REQUEST_BYTES, MAX_SPAN_MS } from "./limits.js";
import { checkGroupName, validStreamName, variesByRecord } from "./names.js";
import type { LogsOptions } from "./options.js";
import { readRejections } from "./rejections.js";

type Request = Events & Target;

export async function logsDestination(
  options: LogsOptions,
  headers: Record<string, string>,
  context: SinkContext,
): Promise<Destination> {
  const { log } = context;
  const labelled = variesByRecord(options.LogStream);
  const [groupAt, streamAt] = await Promise.all([
    compileName(options.LogGroup, log),
    compileName(options.LogStream, log),
  ]);
  const encoder = new EventEncoder();

  function encode(records: RecordList): Request {
    const { batch, from } = records.runs[0]!;
    const time = batch.times[from] || batch.meta.readAt;
    // Records that were queued under another LogStream may have a label that no longer applies, or none.
    const wanted = (labelled ? batch.label(from) : undefined) ?? streamAt(time);
    const stream = validStreamName(wanted);
    if (stream !== wanted) log.warn('LogStream gave a name that is empty, too long or holds : or *; "_" stands in');
    const group = groupAt(time);
    return { ...encoder.encode(records, group, stream), group, stream };
  }

  return awsDestination<Request>(LOGS, options, context, (client) => {
    const creator = new Creator(client, log);

    /** Puts first: many policies allow that and nothing else. */
    async function deliver(request: Request, signal: AbortSignal): Promise<Refusal[]> {
      checkGroupName(request.group);
      const call = { operation: "PutLogEvents", body: request.body, resource: describe(request), headers };
      const put = () => client.call(call, signal, (reply) => readRejections(reply, request));
      const since = performance.now();
      try {
        return await put();
      } catch (error) {
        if (!isNotFound(error)) throw error;
      }
      try {
        await creator.ensure(request, since, signal);
        return await put();
      } catch (error) {
        throw isNotFound(error)
          ? new DeliveryError("retry", `${call.resource} was created, but is not there yet`)
          : error;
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
          encoder.pool.give(request.body);
        }
      },
    };
  });
}
