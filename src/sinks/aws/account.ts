import { InputError } from "../../base/errors.js";
import { metadataEndpoint, readMetadata } from "../../records/templates/ec2/metadata.js";
import { expandGlobals, isMetadataDisabled } from "../../records/templates/variables.js";
import { checkHeaders, checkRegion, isReservedHeader } from "./checks.js";
import type { CredentialCache } from "./credentials/cache.js";
import { type CredentialContext, createCredentials } from "./credentials/sources.js";
import { realRegion } from "./endpoint.js";
import { Network } from "./http/network.js";
import { configuredProxy } from "./http/proxy.js";
import { type AwsOptions, choosesNearestRegion } from "./options.js";
import { defaultProfileName, readSections, regionFromEnvironment } from "./profiles.js";
import type { Headers } from "./signer.js";

// On Node 20 the SDK would write a notice of several lines into the agent's log, once for each thread.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

/** One component's way into AWS, whatever the service: who it is, where, and over which network. */
export class Account {
  readonly credentials: CredentialCache;
  readonly network: Network;
  #region: string | undefined;
  #movedTo: string | undefined;

  private constructor(
    readonly options: AwsOptions,
    /** `CustomAWSClientHeaders`. */
    readonly headers: Headers,
    context: CredentialContext,
  ) {
    this.credentials = createCredentials(options, context, async () => {
      const home = await this.region();
      return { region: realRegion(this.#movedTo ?? home), hasMoved: (this.#movedTo ?? home) !== home };
    });
    this.network = new Network(options.CABundle, configuredProxy(options));
  }

  /** Expands variables. Credentials and region are looked for when first needed, and again until they are found. */
  static async open(options: AwsOptions, context: CredentialContext): Promise<Account> {
    const headers: Record<string, string> = {};
    for (const [name, value] of Object.entries(options.CustomAWSClientHeaders ?? {})) {
      if (!isReservedHeader(name)) headers[name.toLowerCase()] = await expandGlobals(value, context);
    }
    checkHeaders(headers);
    const Region = options.Region && (await expandGlobals(options.Region, context));
    const RoleARN = options.RoleARN && (await expandGlobals(options.RoleARN, context));
    if (RoleARN === "") throw new InputError("RoleARN expands to nothing", "set its variables, or remove the key");
    return new Account({ ...options, Region, RoleARN }, headers, context);
  }

  async region(): Promise<string> {
    this.#region ??= await findRegion(this.options);
    return this.#region;
  }

  /** After a failover, roles are assumed in the new region: the old one's STS may be down with the rest of it. */
  moveTo(region: string): void {
    this.#movedTo = region;
    this.credentials.abandonRenewal();
  }
}

async function findRegion(options: AwsOptions): Promise<string> {
  const ofProfile = async (name?: string) => (name ? (await readSections())[name]?.region : undefined);
  const region =
    options.Region ||
    (await ofProfile(options.ProfileName)) ||
    regionFromEnvironment() ||
    (await ofProfile(defaultProfileName())) ||
    (choosesNearestRegion(options) && options.SupportedRegions?.[0]) ||
    (await instanceRegion());
  if (!region) throw new InputError("no region was found", 'add a Region such as "us-east-1", or set AWS_REGION');
  checkRegion(region);
  return region.toLowerCase();
}

/** The last resort. Unlike the SDK's, it works in a container that the reply with the token never reaches. */
async function instanceRegion(): Promise<string | undefined> {
  if (isMetadataDisabled()) return undefined;
  const ofProfile = (await readSections())[defaultProfileName()]?.ec2_metadata_service_endpoint;
  const endpoint = (!process.env.AWS_EC2_METADATA_SERVICE_ENDPOINT && ofProfile) || metadataEndpoint();
  return (await readMetadata("placement/region", endpoint).catch(() => null))?.trim();
}
