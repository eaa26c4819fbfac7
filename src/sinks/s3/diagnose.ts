import { ListObjectsV2Command } from "@aws-sdk/client-s3";
import type { Diagnosis, Permission } from "../../contracts/diagnosis.js";
import type { SinkContext } from "../../contracts/sink.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { awsPermissions, diagnoseAws } from "../aws/diagnose.js";
import { customEndpoint } from "../aws/endpoint.js";
import { openS3 } from "../aws/s3-client.js";
import { sdkError } from "../aws/sdk.js";
import { isGzip, type S3Options } from "./options.js";

const bucketOf = async (options: S3Options, context: SinkContext) =>
  (await expandGlobals(options.BucketName, context)).toLowerCase();

const fixedPrefix = ({ FilePath = "" }: S3Options) => FilePath.split("{")[0]!;

export async function diagnoseS3(options: S3Options, context: SinkContext): Promise<Diagnosis[]> {
  const client = await openS3(options, context);
  const { config } = client;
  const Bucket = await bucketOf(options, context);
  const locate = async (Region: string) => {
    const [UseFIPS, UseDualStack] = [await config.useFipsEndpoint(), await config.useDualstackEndpoint()];
    const named = await customEndpoint("S3", options);
    return named ? new URL(named) : config.endpointProvider({ Region, Bucket, UseFIPS, UseDualStack }).url;
  };
  const resource = `bucket "${Bucket}"`;
  // Unlike HeadBucket, which takes the same right, a listing says why it failed.
  async function take(_: unknown, abortSignal: AbortSignal): Promise<Diagnosis> {
    const command = new ListObjectsV2Command({ Bucket, Prefix: fixedPrefix(options), MaxKeys: 1 });
    await client.send(command, { abortSignal }).catch((error) => {
      throw sdkError("s3", resource, error);
    });
    return { outcome: "ok", message: `${resource} exists` };
  }
  const look = { resource, action: "s3:ListBucket", take };
  return diagnoseAws(locate, options, context, look).finally(() => client.destroy());
}

export async function s3Permissions(options: S3Options, context: SinkContext): Promise<Permission[]> {
  const bucket = await bucketOf(options, context);
  return [
    ...(isGzip(options) ? [] : await awsPermissions(["s3:ListBucket"], bucket, options, context)),
    ...(await awsPermissions(["s3:PutObject"], `${bucket}/${fixedPrefix(options)}*`, options, context)),
  ];
}
