import { messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log/log.js";
import { Lookup, Unavailable } from "./lookup.js";
import { type Reply, request } from "./request.js";

const TIMEOUT_MS = 1500;
const lookups = new Map<string, Lookup<string | null>>();

export function metadataEndpoint(): string {
  const { AWS_EC2_METADATA_SERVICE_ENDPOINT: endpoint, AWS_EC2_METADATA_SERVICE_ENDPOINT_MODE: mode } = process.env;
  return endpoint || (mode?.toLowerCase() === "ipv6" ? "http://[fd00:ec2::254]" : "http://169.254.169.254");
}

/** The item under `latest/meta-data/`, or null when there is none. */
export async function readMetadata(path: string, endpoint: string): Promise<string | null> {
  const ask = async (method: string, under: string, headers: Record<string, string>): Promise<Reply> =>
    request(new URL(`/latest/${under}`, endpoint), { method, headers, timeoutMs: TIMEOUT_MS });
  // In a container the token's reply may never arrive, while the older protocol without a token still works.
  const token = await ask("PUT", "api/token", { "x-aws-ec2-metadata-token-ttl-seconds": "60" }).catch(() => undefined);
  const headers: Record<string, string> = token?.status === 200 ? { "x-aws-ec2-metadata-token": token.body } : {};
  const { status, body } = await ask("GET", `meta-data/${path}`, headers).catch((error) => {
    throw token ? error : new Unavailable(`there is no metadata service (${messageOf(error)})`);
  });
  if (status === 200) return body;
  if (status === 404) return null;
  const passing = [status, token?.status ?? 0].some((code) => code === 429 || code >= 500);
  throw new (passing ? Error : Unavailable)(`the metadata service answered ${status}`);
}

/** Each item is fetched once a thread. */
export function lookUpMetadata(path: string, log: Log): Lookup<string | null> {
  const endpoint = metadataEndpoint();
  const key = `${endpoint} ${path}`;
  if (!lookups.has(key)) lookups.set(key, new Lookup(`EC2 metadata ${path}`, () => readMetadata(path, endpoint), log));
  return lookups.get(key)!;
}
