// One signed call, since the SDK's EC2 client is larger than the rest of the agent.
import { Sha256 } from "@smithy/core/checksum";
import { SignatureV4 } from "@smithy/signature-v4";
import { messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log/log.js";
import { Lookup, Unavailable } from "./lookup.js";
import { metadataEndpoint, readMetadata } from "./metadata.js";
import { request } from "./request.js";

type Tags = Map<string, string>;

const REFRESH_MS = 3_600_000;
const TIMEOUT_MS = 5000;
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
const lookups = new Map<string, Lookup<Tags>>();

/** The tags of this instance, refreshed every hour. */
export function lookUpTags(log: Log): Lookup<Tags> {
  const endpoint = metadataEndpoint();
  if (!lookups.has(endpoint)) {
    lookups.set(endpoint, new Lookup("the tags of this EC2 instance", () => readTags(endpoint), log, REFRESH_MS));
  }
  return lookups.get(endpoint)!;
}

async function defaultCredentials() {
  const { fromNodeProviderChain } = await import("@aws-sdk/credential-providers");
  return fromNodeProviderChain()().catch((error) => {
    throw new Unavailable(messageOf(error));
  });
}

async function readTags(metadata: string): Promise<Tags> {
  const { env } = process;
  const id = await readMetadata("instance-id", metadata);
  const region = (await readMetadata("placement/region", metadata)) ?? env.AWS_REGION;
  if (!id || !region) throw new Unavailable("the metadata service names no instance or region");
  const url = new URL(
    env.AWS_ENDPOINT_URL_EC2 ||
      env.AWS_ENDPOINT_URL ||
      `https://ec2.${region}.${(await readMetadata("services/domain", metadata)) ?? "amazonaws.com"}`,
  );
  const body = `Action=DescribeInstances&Version=2016-11-15&InstanceId.1=${encodeURIComponent(id)}`;
  const signer = new SignatureV4({ service: "ec2", region, credentials: await defaultCredentials(), sha256: Sha256 });
  const { method, headers } = await signer.sign({
    method: "POST",
    protocol: url.protocol,
    hostname: url.hostname,
    path: url.pathname,
    headers: { host: url.host, "content-type": "application/x-www-form-urlencoded" },
    body,
  });
  const reply = await request(url, { method, headers, body, timeoutMs: TIMEOUT_MS });
  if (reply.status !== 200) {
    const code = /<Code>([\w.]+)<\/Code>/.exec(reply.body)?.[1] ?? "";
    // A new instance can be unknown to the API for some seconds.
    const passing = reply.status >= 500 || reply.status === 429 || /NotFound|LimitExceeded|Throttl/.test(code);
    throw new (passing ? Error : Unavailable)(`ec2:DescribeInstances answered ${reply.status} ${code}`);
  }
  if (!reply.body.includes("</instancesSet>")) throw new Error("ec2:DescribeInstances listed no instance");
  return tagsIn(reply.body);
}

function tagsIn(xml: string): Tags {
  const tagSet = xml.split("<tagSet>")[1]?.split("</tagSet>")[0] ?? "";
  const items = tagSet.split("<item>").slice(1);
  return new Map(items.map((item) => [elementText(item, "key"), elementText(item, "value")]));
}

function elementText(xml: string, name: string): string {
  const text = new RegExp(`<${name}>([^<]*)`).exec(xml)?.[1] ?? "";
  return text.replace(/&(?:#(\d+|x[\da-fA-F]+)|(amp|lt|gt|quot|apos));/g, (_, code?: string, entity?: string) =>
    entity ? ENTITIES[entity]! : String.fromCodePoint(Number(`0${code}`)),
  );
}
