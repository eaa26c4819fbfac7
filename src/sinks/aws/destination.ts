import { unlessAborted } from "../../base/bounded-waits.js";
import { DeliveryError, type Destination } from "../../contracts/destination.js";
import { Account } from "./account.js";
import { AwsClient } from "./client.js";
import type { CredentialContext } from "./credentials/sources.js";
import { isTiedToRegion, resolveEndpoint } from "./endpoint.js";
import { blamesRegion, transportError } from "./errors.js";
import { Failover } from "./failover.js";
import type { AwsOptions, FailoverOptions } from "./options.js";
import { timeConnection } from "./probe.js";
import type { Service } from "./services.js";

/**
 * The `create` of a sink that posts JSON to AWS. `build` makes the destination around a client; credentials, network,
 * region failover and closing the client are seen to here.
 */
export async function awsDestination<Request>(
  service: Service,
  options: AwsOptions & FailoverOptions,
  context: CredentialContext,
  build: (client: AwsClient) => Destination<Request> | Promise<Destination<Request>>,
): Promise<Destination> {
  const account = await Account.open(options, context);
  const client = new AwsClient(service, account, context.log.warn);
  const inner = await build(client);
  const plain: Destination<Request> = {
    ...inner,
    async close() {
      await inner.close?.();
      client.close();
    },
  };
  if (!options.FailoverEnabled || options.ServiceURL) return plain;
  if (await isTiedToRegion(service, options)) {
    context.log.warn("failover is off, as the endpoint that is set serves one region. Fix: unset the endpoint");
    return plain;
  }

  const failover = new Failover(options, {
    log: context.log,
    home: () => account.region(),
    roundTripMs: (region) =>
      resolveEndpoint(service, region, options)
        .then((url) => timeConnection(account.network, url))
        .catch(() => Number.POSITIVE_INFINITY),
    moveTo: (region) => client.moveTo(region),
    now: () => performance.now(),
    random: Math.random,
  });
  return watched(plain, failover);
}

/** Tells `failover` how each request fares. One whose every record must be sent again has failed. */
function watched(inner: Destination, failover: Failover): Destination<{ request: unknown; count: number }> {
  return {
    ...inner,
    encode: (records) => ({ request: inner.encode(records), count: records.count }),
    async send({ request, count }, signal) {
      const round = await unlessAborted(failover.begin(), signal).catch((error) => {
        throw transportError("choosing a region", error);
      });
      try {
        const refusals = await inner.send(request, signal);
        if (refusals.length === count && refusals.every(({ kind }) => kind !== "never")) failover.failed(round);
        else failover.succeeded();
        return refusals;
      } catch (error) {
        if (blamesRegion(error)) failover.failed(round, error instanceof DeliveryError && error.clue === "label");
        throw error;
      }
    },
  };
}
