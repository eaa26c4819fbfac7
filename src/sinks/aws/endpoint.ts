import { InputError } from "../../base/errors.js";
import { parseServiceUrl } from "./checks.js";
import type { AwsOptions } from "./options.js";
import { defaultProfileName, readSections } from "./profiles.js";
import type { Service } from "./services.js";

/** Regions whose plain endpoints all follow one pattern, which spares loading an SDK client for its rules. */
const COMMERCIAL_REGION = /^(us|eu|ap|sa|ca|me|af|il|mx)-[a-z]+-\d+$/;
const FIPS_MARK = /^fips-|-fips$/;

/** The SDKs take "fips-us-east-1" and "us-east-1-fips" for that region's FIPS endpoint. */
export const realRegion = (region: string) => region.replace(FIPS_MARK, "");

/** The settings that all AWS tools share, for the profile in use. */
async function sharedSettings({ ProfileName }: AwsOptions) {
  const sections = await readSections();
  const profile = sections[ProfileName ?? defaultProfileName()] ?? {};
  const isOn = (name: string) => (process.env[`AWS_${name.toUpperCase()}`] || profile[name])?.toLowerCase() === "true";
  return { profile, services: sections[`services.${profile.services}`] ?? {}, isOn };
}

/** `ServiceURL`, else an endpoint set as for any AWS SDK. `serviceId` is the SDK's. */
export async function customEndpoint(serviceId: string, options: AwsOptions): Promise<string | undefined> {
  if (options.ServiceURL) return options.ServiceURL;
  const { profile, services, isOn } = await sharedSettings(options);
  if (isOn("ignore_configured_endpoint_urls")) return undefined;
  const name = serviceId.replaceAll(" ", "_");
  return (
    process.env[`AWS_ENDPOINT_URL_${name.toUpperCase()}`] ||
    process.env.AWS_ENDPOINT_URL ||
    services[`${name.toLowerCase()}.endpoint_url`] ||
    profile.endpoint_url
  );
}

/** Where to reach `service`: the custom endpoint, else the region's own. */
export async function resolveEndpoint(service: Service, region: string, options: AwsOptions): Promise<URL> {
  const custom = await customEndpoint(service.id, options);
  if (custom) return withFinalSlash(custom);

  const { isOn } = await sharedSettings(options);
  const Region = realRegion(region);
  const UseFIPS = Region !== region || isOn("use_fips_endpoint");
  const UseDualStack = isOn("use_dualstack_endpoint");
  if (!UseFIPS && !UseDualStack && COMMERCIAL_REGION.test(Region)) {
    return new URL(`https://${service.prefix}.${Region}.amazonaws.com`);
  }
  const { config } = new (await service.sdk()).Client({ region: Region });
  try {
    return config.endpointProvider({ Region, UseFIPS, UseDualStack }).url;
  } catch (error) {
    throw new InputError(
      `${service.id} has no such endpoint: ${error}`,
      "turn FIPS or dual-stack off, or set ServiceURL",
    );
  }
}

/** Whether an endpoint that is set as for any SDK belongs to one region, and would refuse what is signed for another. */
export async function isTiedToRegion(service: Service, options: AwsOptions): Promise<boolean> {
  const hosts = ["us-east-1", "us-west-2"].map(
    async (region) => (await resolveEndpoint(service, region, options)).host,
  );
  const [one, other] = await Promise.all(hosts).catch(() => []);
  return one !== undefined && one === other && /\b[a-z]{2}(-[a-z]+)+-\d+\./.test(one);
}

/** As the SDKs do, requests go to "/" under the endpoint's path. */
function withFinalSlash(endpoint: string): URL {
  const url = parseServiceUrl(endpoint);
  if (!url.pathname.endsWith("/")) url.pathname += "/";
  return url;
}
