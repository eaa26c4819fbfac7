import type { Destination } from "../../contracts/destination.js";
import type { SinkContext } from "../../contracts/sink.js";
import type { ServiceClock } from "../aws/clock.js";
import { awsDestination } from "../aws/destination.js";
import { transportError } from "../aws/errors.js";
import { CLOUDWATCH } from "../aws/services.js";
import { joinedLength, joinLines } from "../lines/join.js";
import { compileName } from "../names.js";
import { checkName } from "./dimensions.js";
import type { MetricsOptions } from "./options.js";

const COMMA = Buffer.from(",");
/** The service takes 1 MB; the rest is for the namespace and the brackets. */
const MAX_DATUM_BYTES = 999_000;

/** Every sample's time is from this machine's clock. */
function withTrueTimes(datums: Buffer, clock: ServiceClock): Buffer {
  const correct = (_: string, seconds: string) => `"Timestamp":${clock.correct(Math.round(+seconds * 1000)) / 1000}}`;
  return Buffer.from(datums.toString().replace(/"Timestamp":([\d.]+)\}/g, correct));
}

export async function metricsDestination(options: MetricsOptions, context: SinkContext): Promise<Destination> {
  const namespaceAt = await compileName(options.Namespace, context.log);
  return awsDestination<Buffer>(CLOUDWATCH, options, context, (client) => ({
    // The samples of a period come together, so the wait only gathers those of several sources.
    limits: { records: 1000, bytes: MAX_DATUM_BYTES, recordOverhead: COMMA.length, intervalMs: 200, inFlight: 4 },
    encode: (datums) => joinLines(datums, COMMA, Buffer.allocUnsafe(joinedLength(datums, COMMA))).subarray(0, -1),
    async send(datums, signal) {
      const namespace = namespaceAt(Date.now());
      try {
        checkName(namespace);
      } catch (error) {
        throw transportError("Namespace", error);
      }
      const opening = `{"Namespace":${JSON.stringify(namespace)},"MetricData":[`;
      const { clock } = client;
      const body = Buffer.concat([Buffer.from(opening), withTrueTimes(datums, clock), Buffer.from("]}")]);
      const call = { operation: "PutMetricData", body, resource: `namespace "${namespace}"`, skewMs: clock.skewMs };
      return client.call(call, signal, () => []);
    },
  }));
}
