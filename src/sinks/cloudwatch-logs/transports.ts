// The two ways to make a PutLogEvents call.
import type { InputLogEvent, PutLogEventsResponse } from "@aws-sdk/client-cloudwatch-logs";
import type { RecordList } from "../../contracts/destination.js";
import type { AwsClient, Call } from "../aws/client.js";
import { jsonMembers } from "../aws/errors.js";
import type { Reply } from "../aws/http/reply-parser.js";
import type { Target } from "./creator.js";
import { EventEncoder, type Events } from "./encoder.js";
import { correctMetricTimes } from "./metric-times.js";
import { plainEvents } from "./plain.js";

const REJECTED = "rejectedLogEventsInfo";

export interface Transport<Body = unknown> {
  encode(records: RecordList, target: Target): Events<Body>;
  /** Resolves with the reply's `rejectedLogEventsInfo`. */
  put(request: Events<Body> & Target, call: Call, signal: AbortSignal): Promise<unknown>;
  /** Once the request will not be put again. */
  release?(body: Body): void;
}

export function fastTransport(client: AwsClient): Transport<Buffer> {
  const { clock } = client;
  const encoder = new EventEncoder();

  function read(body: Buffer, reply: Reply): unknown {
    const rejected = body.includes(REJECTED) ? jsonMembers(body)[REJECTED] : undefined;
    if (rejected) clock.follow(reply);
    return rejected;
  }

  return {
    encode(records, { group, stream }) {
      const events = encoder.encode(records, group, stream, (readAt) => clock.correct(readAt));
      if (clock.skewMs !== 0) correctMetricTimes(events.body, records, clock);
      return events;
    },
    put: ({ body }, call, signal) => client.post({ ...call, operation: "PutLogEvents", body }, signal, read),
    release: (body) => encoder.pool.give(body),
  };
}

export function sdkTransport(client: AwsClient): Transport<InputLogEvent[]> {
  const { clock } = client;
  return {
    encode(records) {
      const events = plainEvents(records, (readAt) => clock.correct(readAt));
      if (clock.skewMs === 0) return events;
      const json = Buffer.from(JSON.stringify(events.body));
      correctMetricTimes(json, records, clock);
      return { ...events, body: JSON.parse(json.toString()) };
    },
    async put({ group: logGroupName, stream: logStreamName, body: logEvents }, call, signal) {
      const command = { ...call, operation: "PutLogEvents", input: { logGroupName, logStreamName, logEvents } };
      const look = (reply: Reply) => reply.body.includes(REJECTED) && clock.follow(reply);
      return (await client.send<PutLogEventsResponse>(command, signal, look)).rejectedLogEventsInfo;
    },
  };
}
