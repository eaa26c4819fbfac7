import { DeliveryError, type Destination, type RecordList, type Refusal } from "../../contracts/destination.js";
import type { SinkContext } from "../../contracts/sink.js";
import { wrongClock } from "../aws/client.js";
import { awsDestination } from "../aws/destination.js";
import { AwsError, transportError } from "../aws/errors.js";
import type { Reply } from "../aws/http/reply-parser.js";
import { LOGS } from "../aws/services.js";
import { compileName } from "../names.js";
import { variesByRecord } from "../templates.js";
import { Creator, describe, isNotFound, ofOneStream, type Target } from "./creator.js";
import { EventEncoder, type Events } from "./encoder.js";
import { EVENT_OVERHEAD, MAX_EVENTS, MAX_REQUEST_BYTES, MAX_SPAN_MS } from "./limits.js";
import { correctMetricTimes } from "./metric-times.js";
import { checkGroupName, validStreamName } from "./names.js";
import type { LogsOptions } from "./options.js";
import { readRejections } from "./rejections.js";

type Request = Events & Target & { skewMs: number };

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

  return awsDestination<Request>(LOGS, options, context, (client) => {
    const { clock } = client;
    const creator = new Creator(client, log);

    function encode(records: RecordList): Request {
      const { batch, from } = records.runs[0]!;
      const time = batch.times[from] || batch.meta.readAt;
      // Records that were queued under another LogStream may have a label that no longer applies, or none.
      const wanted = (labelled ? batch.label(from) : undefined) ?? streamAt(time);
      const stream = validStreamName(wanted);
      if (stream !== wanted) log.warn('LogStream gave a name that is empty, too long or holds : or *; "_" stands in');
      const group = groupAt(time);
      const events = encoder.encode(records, group, stream, (readAt) => clock.correct(readAt));
      if (clock.skewMs !== 0) correctMetricTimes(events.body, records, clock);
      return { ...events, group, stream, skewMs: clock.skewMs };
    }

    function put(request: Request, signal: AbortSignal): Promise<Refusal[]> {
      const { body, skewMs } = request;
      const resource = describe(request);
      const read = (answer: Buffer, reply: Reply) => {
        const refusals = readRejections(answer, request);
        if (refusals.length > 0) clock.follow(reply);
        if (clock.skewMs === skewMs) return refusals;
        return refusals.map(({ index }): Refusal => ({ index, kind: "retry", reason: wrongClock(resource).message }));
      };
      return client
        .call({ operation: "PutLogEvents", body, resource, headers, skewMs }, signal, read)
        .catch((error) => {
          throw error instanceof AwsError && error.kind === "fix" ? ofOneStream(error) : error;
        });
    }

    /** Puts first: many policies allow that and nothing else. */
    async function deliver(request: Request, signal: AbortSignal): Promise<Refusal[]> {
      checkGroupName(request.group);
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
          encoder.pool.give(request.body);
        }
      },
    };
  });
}
