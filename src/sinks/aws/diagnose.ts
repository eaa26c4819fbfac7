import { messageOf } from "../../base/errors.js";
import type { Diagnosis, Permission } from "../../contracts/diagnosis.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { Account } from "./account.js";
import { AwsClient } from "./client.js";
import type { CredentialContext } from "./credentials/sources.js";
import { realRegion, resolveEndpoint } from "./endpoint.js";
import { type AwsError, doubtsCredentials, isDenied, transportError } from "./errors.js";
import type { AwsOptions } from "./options.js";
import { timeConnection } from "./probe.js";
import type { Service } from "./services.js";

const LOOK_MS = 20_000;

/** Finds the endpoint in a region, for a service that has no `Service`. */
type Locate = (region: string) => Promise<URL>;

const attempt = (work: () => Promise<string>, outcome: Diagnosis["outcome"] = "error"): Promise<Diagnosis> =>
  work().then(
    (message) => ({ outcome: "ok", message }),
    (error) => ({ outcome, message: messageOf(error) }),
  );

/** A read-only look at a sink's stream, group or bucket. */
export interface Look {
  /** Such as `Kinesis stream "web"`. */
  resource: string;
  /** The right that it takes, which delivery may not need. */
  action: string;
  /** Rejects with an `AwsError`. */
  take(account: Account, signal: AbortSignal): Promise<Diagnosis>;
}

/** A `Look.take` with a client that lasts as long. */
export const withClient =
  (
    service: Service,
    { log }: CredentialContext,
    take: (client: AwsClient, signal: AbortSignal) => Promise<Diagnosis>,
  ) =>
  (account: Account, signal: AbortSignal) => {
    const client = new AwsClient(service, account, log.warn);
    return take(client, signal).finally(() => client.close());
  };

async function takeLook({ resource, action, take }: Look, account: Account): Promise<Diagnosis> {
  try {
    return await take(account, AbortSignal.timeout(LOOK_MS));
  } catch (error) {
    const { code = "", kind, message } = transportError(resource, error) as AwsError;
    const unknown = `could not check that ${resource} exists`;
    if (isDenied(code)) return { outcome: "warning", message: `${unknown}. Fix: to have it checked, allow ${action}` };
    // What else refuses a look need not refuse records.
    const stopsRecords = kind === "fix" && (/NotFound|NoSuchBucket/.test(code) || doubtsCredentials(code) || !code);
    return stopsRecords ? { outcome: "error", message } : { outcome: "warning", message: `${unknown}: ${message}` };
  }
}

/** For `doctor`: finds credentials and a region, connects to each endpoint, and then takes the look. */
export async function diagnoseAws(
  service: Service | Locate,
  options: AwsOptions,
  context: CredentialContext,
  look?: Look,
): Promise<Diagnosis[]> {
  const account = await Account.open(options, context);
  const reach = async (region: string) => {
    const url = await (typeof service === "function" ? service(region) : resolveEndpoint(service, region, options));
    const proxy = account.network.proxyFor(url);
    const route = proxy ? `${url.origin} through ${proxy.host}` : url.origin;
    const ms = await timeConnection(account.network, url).catch((error) => {
      const { kind, message } = transportError(`cannot reach ${route}`, error);
      throw new Error(kind === "fix" ? message : `${message}. Fix: check the region, DNS, the firewall and the proxy`);
    });
    return `region ${region}: reached ${route} in ${Math.round(ms)} ms`;
  };
  const fallbacks = options.FailoverEnabled ? (options.SupportedRegions ?? []) : [];
  const found = await Promise.all([
    attempt(async () => `credentials from ${(await account.credentials.get()).origin}`),
    attempt(async () => reach(await account.region())),
    ...fallbacks
      .filter((region) => region !== account.options.Region)
      .map((region) => attempt(() => reach(region), "warning")),
  ]);
  if (look && found.every(({ outcome }) => outcome !== "error")) found.push(await takeLook(look, account));
  return found;
}

/** A sink's `permissions`: `actions` on `resource`, such as "stream/web", in each region. Variables expand. */
export async function awsPermissions(
  actions: readonly [string, ...string[]],
  resource: string,
  options: AwsOptions,
  context: CredentialContext,
): Promise<Permission[]> {
  const { partition } = await import("@aws-sdk/core/client");
  const account = await Account.open(options, context);
  const home = await account.region().catch(() => "*");
  const regions = new Set([home, ...((options.FailoverEnabled && options.SupportedRegions) || [])].map(realRegion));
  const service = actions[0].split(":")[0];
  const name = await expandGlobals(resource, context);
  return [...regions].map((region) => {
    // S3's ARNs name neither a region nor an account.
    const place = service === "s3" ? ":" : `${region}:*`;
    return { actions, resource: `arn:${partition(region).name}:${service}:${place}:${name}` };
  });
}
