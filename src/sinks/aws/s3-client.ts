import { S3Client } from "@aws-sdk/client-s3";
import type { CredentialContext } from "./credentials/sources.js";
import type { AwsOptions } from "./options.js";
import { sdkClientConfig } from "./sdk.js";

export const customEndpoint = ({ ServiceURL }: AwsOptions) =>
  ServiceURL || process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL;

export async function openS3(options: AwsOptions, context: CredentialContext): Promise<S3Client> {
  const config = await sdkClientConfig(options, context);
  // A stand-in for S3 rarely has a host name for each bucket.
  const forcePathStyle = Boolean(customEndpoint(options));
  return config.equip(new S3Client({ ...config, forcePathStyle, followRegionRedirects: true }));
}
