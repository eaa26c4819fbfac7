import { S3Client } from "@aws-sdk/client-s3";
import { sdkClientConfig } from "../../aws/sdk.js";
import type { SinkContext } from "../../components/sink.js";
import type { S3Options } from "./options.js";

export const customEndpoint = ({ ServiceURL }: S3Options) =>
  ServiceURL || process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL;

export async function openS3(options: S3Options, context: SinkContext): Promise<S3Client> {
  const config = await sdkClientConfig(options, context);
  // A stand-in for S3 rarely has a host name for each bucket.
  const forcePathStyle = Boolean(customEndpoint(options));
  return config.addHeaders(new S3Client({ ...config, forcePathStyle, followRegionRedirects: true }));
}
