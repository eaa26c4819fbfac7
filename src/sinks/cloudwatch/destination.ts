import type { MetricDatum } from "@aws-sdk/client-cloudwatch";
import { type Destination, textsOf } from "../../contracts/destination.js";
import type { SinkContext } from "../../contracts/sink.js";
import { awsDestination } from "../aws/destination.js";
import { transportError } from "../aws/errors.js";
import { CLOUDWATCH } from "../aws/services.js";
import { compileName } from "../names.js";
import { checkName } from "./dimensions.js";
import type { MetricsOptions } from "./options.js";

/** The service takes 1 MB; the rest is for the namespace and the brackets. */
const MAX_DATUM_BYTES = 999_000;

export async function metricsDestination(options: MetricsOptions, context: SinkContext): Promise<Destination> {
  const namespaceAt = await compileName(options.Namespace, context.log);
  return awsDestination<string[]>(CLOUDWATCH, options, context, (client) => ({
    // The samples of a period come together, so the wait only gathers those of several sources.
    limits: { records: 1000, bytes: MAX_DATUM_BYTES, recordOverhead: 1, intervalMs: 200, inFlight: 4 },
    encode: textsOf,
    async send(datums, signal) {
      const namespace = namespaceAt(Date.now());
      try {
        checkName(namespace);
      } catch (error) {
        throw transportError("Namespace", error);
      }
      const { clock } = client;
      const MetricData = datums.map((json): MetricDatum => {
        const datum = JSON.parse(json);
        // Every sample's time is from this machine's clock.
        return { ...datum, Timestamp: new Date(clock.correct(Math.round(datum.Timestamp * 1000))) };
      });
      const call = { resource: `namespace "${namespace}"`, skewMs: clock.skewMs };
      await client.send({ ...call, operation: "PutMetricData", input: { Namespace: namespace, MetricData } }, signal);
      return [];
    },
  }));
}
