import { S3Client } from "@aws-sdk/client-s3";
import type { CredentialContext } from "./credentials/sources.js";
import { customEndpoint } from "./endpoint.js";
import type { AwsOptions } from "./options.js";
import { sdkClientConfig } from "./sdk.js";

export async function openS3(options: AwsOptions, context: CredentialContext): Promise<S3Client> {
  const config = await sdkClientConfig(options, context);
  // A stand-in for S3 rarely has a host name for each bucket.
  const forcePathStyle = Boolean(await customEndpoint("S3", options));
  return config.equip(new S3Client({ ...config, forcePathStyle, followRegionRedirects: true }));
}
