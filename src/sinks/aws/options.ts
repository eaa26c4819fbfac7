import { readFileSync } from "node:fs";
import { mayBlock } from "../../base/blocking.js";
import { InputError, messageOf } from "../../base/errors.js";
import type { Findings } from "../../contracts/declaration.js";
import { choice, dictionary, flag, integer, list, path, text, type Values } from "../../contracts/options.js";
import {
  checkHeaders,
  checkRegion,
  isReservedHeader,
  parseProxyHost,
  parseServiceUrl,
  unlessVariable,
} from "./checks.js";
import { regionFromEnvironment, sharedFiles } from "./profiles.js";

/** The keys of everything that calls AWS. */
export const awsOptions = {
  Region: text({
    doc: "Without it: the region of `ProfileName`, `AWS_REGION`, `AWS_DEFAULT_REGION`, the default profile, then the EC2 instance's. Variables expand.",
    example: "us-east-1",
    check: unlessVariable(checkRegion),
  }),
  ServiceURL: text({
    doc: "Replaces the service's endpoint, for example with a VPC endpoint.",
    check: parseServiceUrl,
  }),
  CredentialRef: text({ doc: "The `Id` of an entry in `Credentials`. Wins over `ProfileName` and `AccessKey`." }),
  ProfileName: text({ doc: "A profile in the shared AWS files. Wins over `AccessKey`." }),
  AccessKey: text({ doc: "A fixed access key id. Prefer a role or a profile.", secret: true }),
  SecretKey: text({ doc: "The secret of `AccessKey`.", secret: true }),
  RoleARN: text({ doc: "A role to assume with the credentials that were found. Variables expand." }),
  ExternalId: text({ doc: "Passed when assuming `RoleARN`.", secret: true }),
  UseSTSRegionalEndpoints: flag({ doc: "Assume `RoleARN` through the region's own STS endpoint.", default: false }),
  ProxyHost: text({ doc: "An HTTP proxy for the service's calls. Wins over `HTTPS_PROXY`.", check: parseProxyHost }),
  ProxyPort: integer({
    doc: "The port of `ProxyHost`.",
    default: 80,
    min: 1,
    max: 65_535,
    zeroIsDefault: true,
    lenient: true,
  }),
  CustomAWSClientHeaders: dictionary({
    doc: "Headers added to every request to the service. Variables expand in the values.",
    secret: true,
    check: checkHeaders,
  }),
  CABundle: path({ doc: "A PEM file of certificate authorities to trust beside the usual ones." }),
};

export const transportOptions = {
  Transport: choice(
    "fast",
    "sdk",
  )({
    doc: "`sdk` sends records through the AWS SDK's commands instead of the agent's own client, at a higher CPU cost.",
    default: "fast",
  }),
};

const regionName = text({ doc: "A region.", check: checkRegion, lenient: true });
const weight = integer({ doc: "A weight.", min: 0, lenient: true });

export const failoverOptions = {
  FailoverEnabled: flag({ doc: "Move to another region while this one keeps failing.", default: false }),
  FailoverStrategy: choice(
    "PriorityFailover",
    "LoadBalanceFailover",
    "WeightedLoadBalanceFailover",
    "RoundTripTimeBasedFailover",
  )({
    doc: "How the next region is chosen: in list order, at random, by weight, or the nearest.",
    default: "LoadBalanceFailover",
    lenient: true,
  }),
  SupportedRegions: list(regionName)({ doc: "The regions to fail over to.", example: ["us-east-2", "us-west-2"] }),
  SupportedRegionsWeights: list(weight)({ doc: "One weight for each of `SupportedRegions`." }),
  MaxErrorsCountBeforeFailover: integer({
    doc: "Errors in a row that cause a move.",
    default: 30,
    min: 1,
    lenient: true,
  }),
  MaxFailoverIntervalInMinutes: integer({
    doc: "Minutes of nothing but errors that cause a move.",
    default: 15,
    lenient: true,
    min: 1,
  }),
  MaxFailbackRetryIntervalInMinutes: integer({
    doc: "Minutes between attempts to return to the primary region.",
    default: 60,
    lenient: true,
    min: 60,
  }),
};

export type FailoverOptions = Values<typeof failoverOptions>;
export type AwsOptions = Values<typeof awsOptions> & Partial<FailoverOptions>;

/** The `check` of a declaration that has `awsOptions`, with or without `failoverOptions`. */
export function checkAwsOptions(options: AwsOptions, findings: Findings): void {
  if (Boolean(options.AccessKey) !== Boolean(options.SecretKey)) {
    const [given, missing] = options.AccessKey ? ["AccessKey", "SecretKey"] : ["SecretKey", "AccessKey"];
    findings.warn(given, `it has no effect without ${missing}`, `add ${missing}, or remove ${given}`);
  }
  if (options.ExternalId && !options.RoleARN) {
    findings.warn("ExternalId", "it has no effect without RoleARN", "add RoleARN, or remove ExternalId");
  }
  if (options.CABundle && mayBlock()) {
    try {
      readAuthorities(options.CABundle);
    } catch (error) {
      const { reason, fix } = error as InputError;
      findings.warn("CABundle", reason, fix);
    }
  }
  if (options.FailoverEnabled && options.ServiceURL) {
    const reason = "it is ignored, as ServiceURL leads to one region only";
    findings.overrule("FailoverEnabled", false, reason, "remove ServiceURL, or FailoverEnabled");
  } else if (options.FailoverEnabled) checkFailover(options, findings);
  dropReservedHeaders(options, findings);
  if (!options.Region && !choosesNearestRegion(options) && !machineNamesRegion()) {
    findings.warn(
      undefined,
      "no region is set, here or on this machine, so this works only on EC2",
      'add a Region such as "us-east-1", or set AWS_REGION',
    );
  }
}

export const choosesNearestRegion = (options: AwsOptions) =>
  options.FailoverEnabled === true && options.FailoverStrategy === "RoundTripTimeBasedFailover";

/** The text of a PEM file of certificates. */
export function readAuthorities(file: string): string {
  let pem: string;
  try {
    pem = readFileSync(file, "latin1");
  } catch (error) {
    throw new InputError(`cannot read the certificates in ${file}: ${messageOf(error)}`, "correct the path");
  }
  if (pem.includes("-----BEGIN CERTIFICATE-----")) return pem;
  throw new InputError(`${file} holds no PEM certificate`, "export the authority as Base-64 encoded X.509");
}

function dropReservedHeaders({ CustomAWSClientHeaders: headers = {} }: AwsOptions, findings: Findings): void {
  const reserved = Object.keys(headers).filter(isReservedHeader);
  if (reserved.length === 0) return;
  const kept = Object.fromEntries(Object.entries(headers).filter(([name]) => !reserved.includes(name)));
  findings.overrule(
    "CustomAWSClientHeaders",
    kept,
    `${reserved.join(", ")}: set by the agent, so left out`,
    "remove it",
  );
}

function checkFailover(options: AwsOptions, findings: Findings): void {
  const { SupportedRegions: regions = [], SupportedRegionsWeights: weights = [] } = options;
  if (regions.length === 0) {
    findings.error("FailoverEnabled", "failover has no regions to choose from", "list them in SupportedRegions");
  } else if (options.FailoverStrategy === "WeightedLoadBalanceFailover" && weights.length !== regions.length) {
    findings.error(
      weights.length > 0 ? "SupportedRegionsWeights" : "FailoverStrategy",
      `there are ${weights.length} weights for ${regions.length} regions`,
      "give SupportedRegionsWeights one number for each of SupportedRegions",
    );
  }
}

/** A glance, without loading the SDK: a region in any profile counts. */
function machineNamesRegion(): boolean {
  if (regionFromEnvironment() || !mayBlock()) return true;
  return Object.values(sharedFiles()).some((file) => {
    try {
      return /^\s*region\s*=\s*\S/m.test(readFileSync(file, "utf8"));
    } catch {
      return false;
    }
  });
}
