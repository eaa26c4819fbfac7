import { InputError } from "../../base/errors.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { checkHeaders, checkRegion } from "./checks.js";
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

  private constructor(
    readonly options: AwsOptions,
    /** `CustomAWSClientHeaders`. */
    readonly headers: Headers,
    context: CredentialContext,
  ) {
    this.credentials = createCredentials(options, context, async () => realRegion(await this.region()));
    this.network = new Network(options.CABundle, configuredProxy(options));
  }

  /** Expands variables. Credentials and region are looked for when first needed, and again until they are found. */
  static async open(options: AwsOptions, context: CredentialContext): Promise<Account> {
    const headers: Record<string, string> = {};
    for (const [name, value] of Object.entries(options.CustomAWSClientHeaders ?? {})) {
      headers[name.toLowerCase()] = await expandGlobals(value, context);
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

/** The SDK's last resort, which asks the EC2 metadata service and throws when there is none. */
async function instanceRegion(): Promise<string | undefined> {
  const { loadConfig, NODE_REGION_CONFIG_OPTIONS } = await import("@smithy/core/config");
  return loadConfig(NODE_REGION_CONFIG_OPTIONS)().catch(() => undefined);
}
