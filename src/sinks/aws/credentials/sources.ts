// Where credentials come from. The SDK's providers do the fetching, and are loaded only when one is needed.
import { stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { settlesWithin } from "../../../base/bounded-waits.js";
import { InputError, messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log/log.js";
import type { Configured } from "../../../contracts/declaration.js";
import { computerName, isMetadataDisabled } from "../../../records/templates/variables.js";
import type { RefreshingProfileOptions } from "../credential-types.js";
import { IssuerDown } from "../errors.js";
import { Network } from "../http/network.js";
import type { AwsOptions } from "../options.js";
import { defaultProfileName, freshRead, type Profile, readSections, sharedFiles } from "../profiles.js";
import { CredentialCache, type Credentials, type LoadedCredentials } from "./cache.js";

export interface CredentialContext {
  log: Log;
  /** The entry that `CredentialRef` names. */
  credentials?: Configured | undefined;
}

/** The region that the sink sends to, and whether a failover took it there. */
interface Place {
  region: string;
  hasMoved: boolean;
}

/** What a source needs in order to call STS. */
type StsConfig = () => ReturnType<typeof stsConfig>;
type Providers = typeof import("@aws-sdk/credential-providers");

const PATIENCE_MS = 120_000;
const CREDENTIAL_SETTING = /^(aws_access_key_id|role_arn|credential_process|sso_account_id|login_session)$/;

/** The credentials that `options` ask for. Its variables have been expanded. */
export function createCredentials(options: AwsOptions, context: CredentialContext, place: () => Promise<Place>) {
  const entry = context.credentials?.options as RefreshingProfileOptions | undefined;
  const { ProfileName, AccessKey, SecretKey, RoleARN } = options;

  const sts: StsConfig = async () => {
    const { region, hasMoved } = await place();
    const config = await stsConfig(options, region);
    // The global endpoint is in us-east-1, which may be the region that failed.
    return hasMoved ? { ...config, useGlobalEndpoint: false } : config;
  };
  const first = async (): Promise<LoadedCredentials> => {
    if (entry) return fromRefreshingProfile(entry, sts, context.log);
    if (ProfileName) return fromProfile(ProfileName, sts);
    if (AccessKey && SecretKey) return { accessKeyId: AccessKey, secretAccessKey: SecretKey, origin: "AccessKey" };
    return fromDefaultChain(sts);
  };
  const load = RoleARN ? async () => assumeRole(await first(), RoleARN, options.ExternalId, sts) : first;
  return new CredentialCache(load, context.log, entry && entry.RefreshInterval * 1000);
}

/** `ServiceURL`, `ProxyHost` and custom headers are the sink's service's, and do not apply here. */
export async function stsConfig(options: AwsOptions, region: string) {
  const { SdkHandler } = await import("../http/sdk-handler.js");
  const setting = process.env.AWS_STS_REGIONAL_ENDPOINTS?.toLowerCase();
  return {
    region,
    useGlobalEndpoint: setting ? setting !== "regional" : !options.UseSTSRegionalEndpoints,
    requestHandler: new SdkHandler(new Network(options.CABundle)),
  };
}

/** For sources that may hold a web identity: told to use the global endpoint, the SDK wants to sign that call, and fails. */
const regional = async (sts: StsConfig) => ({ ...(await sts()), useGlobalEndpoint: false });

/** Each call makes a new provider: the SDK's own caching would hand rejected credentials back. */
async function provide(origin: string, fix: string, make: (sdk: Providers) => Promise<() => Promise<Credentials>>) {
  try {
    const provider = await make(await import("@aws-sdk/credential-providers"));
    const fetching = provider();
    // All requests wait on this one attempt, so a `credential_process` that hangs must not hold it for ever.
    if (!(await settlesWithin(fetching, PATIENCE_MS))) throw new Error("no answer within two minutes");
    return { ...(await fetching), origin };
  } catch (error) {
    if (error instanceof InputError) throw error;
    const reason = `no credentials from ${origin}: ${messageOf(error).replace(/\.$/, "")}`;
    // Only the error of a call to a service has this, and without a status that call got no answer.
    const { $metadata } = Object(error) as { $metadata?: { httpStatusCode?: number } };
    const isDown = $metadata && ($metadata.httpStatusCode ?? 500) >= 500;
    throw isDown ? new IssuerDown(reason, "check the way to STS") : new InputError(reason, fix);
  }
}

function fromProfile(profile: string, sts: StsConfig, files = sharedFiles()): Promise<LoadedCredentials> {
  return provide(`the profile "${profile}"`, `add or correct it in ${files.credentials}`, async (sdk) => {
    const { region, ...anywhere } = await regional(sts);
    // A region in `clientConfig` would win over `sso_region`. As the parent's, it counts only for STS.
    const clientConfig = restsOnSso(await readSections(files), profile) ? anywhere : { region, ...anywhere };
    return sdk.fromIni({ profile, ...(await freshRead(files)), clientConfig, parentClientConfig: { region } });
  });
}

function restsOnSso(sections: Record<string, Profile | undefined>, name: string): boolean {
  const chain = new Set([name]);
  for (const each of chain) chain.add(sections[each]?.source_profile ?? each);
  return [...chain].some((each) => sections[each]?.sso_account_id);
}

async function fromRefreshingProfile(entry: RefreshingProfileOptions, sts: StsConfig, log: Log) {
  const { Profile, FilePath, WarningInterval } = entry;
  const files = FilePath ? { credentials: FilePath, config: join(dirname(FilePath), "config") } : sharedFiles();
  const { mtimeMs } = await stat(files.credentials).catch((error) => {
    throw new InputError(`cannot read the credentials file: ${messageOf(error)}`, "create it, or correct FilePath");
  });
  const age = Math.floor((Date.now() - mtimeMs) / 1000);
  if (WarningInterval > 0 && age > WarningInterval) {
    log.warn(`${files.credentials} was last written ${age} s ago. Fix: check the program that renews it`);
  }
  return fromProfile(Profile, sts, files);
}

/** The order of the .NET SDK, and so of the AWS agent. The JavaScript SDK would try the environment's keys first. */
async function fromDefaultChain(sts: StsConfig): Promise<LoadedCredentials> {
  const { env } = process;
  if (env.AWS_WEB_IDENTITY_TOKEN_FILE && env.AWS_ROLE_ARN) {
    return provide("the web identity token", "check the token file and the role's trust policy", async (sdk) =>
      sdk.fromTokenFile({ clientConfig: await regional(sts) }),
    );
  }
  const profile = defaultProfileName();
  const settings = Object.keys((await readSections())[profile] ?? {});
  if (settings.some((name) => CREDENTIAL_SETTING.test(name))) return fromProfile(profile, sts);
  if (env.AWS_ACCESS_KEY_ID && env.AWS_SECRET_ACCESS_KEY) {
    return {
      accessKeyId: env.AWS_ACCESS_KEY_ID,
      secretAccessKey: env.AWS_SECRET_ACCESS_KEY,
      sessionToken: env.AWS_SESSION_TOKEN || undefined,
      origin: "the environment",
    };
  }
  if (env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI) {
    return provide("the container's role", "give the task or pod a role", async (sdk) => sdk.fromHttp());
  }
  const fix = "attach a role to this machine, or set ProfileName, CredentialRef or AWS_ACCESS_KEY_ID";
  if (isMetadataDisabled()) throw new InputError("no credentials were found", fix);
  return provide("the EC2 instance's role", fix, async (sdk) => sdk.fromInstanceMetadata());
}

function assumeRole(caller: LoadedCredentials, RoleArn: string, ExternalId: string | undefined, sts: StsConfig) {
  // Trust policies and audit queries know the AWS agent by this name.
  const RoleSessionName = `KinesisTap-${computerName()}`.replace(/[^\w+=,.@-]/g, "-").slice(0, 64);
  return provide(
    `the role ${RoleArn}, assumed with ${caller.origin}`,
    "check the role's trust policy, ExternalId, and the caller's sts:AssumeRole permission",
    async (sdk) =>
      sdk.fromTemporaryCredentials({
        masterCredentials: caller,
        params: { RoleArn, RoleSessionName, ExternalId },
        clientConfig: await sts(),
      }),
  );
}
