import type { Diagnosis, Permission } from "../../contracts/diagnosis.js";
import type { SinkContext } from "../../contracts/sink.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { awsPermissions, diagnoseAws } from "../aws/diagnose.js";
import { customEndpoint, openS3 } from "../aws/s3-client.js";
import type { S3Options } from "./options.js";

const bucketOf = async (options: S3Options, context: SinkContext) =>
  (await expandGlobals(options.BucketName, context)).toLowerCase();

export async function diagnoseS3(options: S3Options, context: SinkContext): Promise<Diagnosis[]> {
  const { config } = await openS3(options, context);
  const Bucket = await bucketOf(options, context);
  const locate = async (Region: string) => {
    const [UseFIPS, UseDualStack] = [await config.useFipsEndpoint(), await config.useDualstackEndpoint()];
    const named = customEndpoint(options);
    return named ? new URL(named) : config.endpointProvider({ Region, Bucket, UseFIPS, UseDualStack }).url;
  };
  return diagnoseAws(locate, options, context);
}

export async function s3Permissions(options: S3Options, context: SinkContext): Promise<Permission[]> {
  const bucket = await bucketOf(options, context);
  const prefix = options.FilePath?.split("{")[0] ?? "";
  return [
    ...(await awsPermissions(["s3:ListBucket"], bucket, options, context)),
    ...(await awsPermissions(["s3:PutObject"], `${bucket}/${prefix}*`, options, context)),
  ];
}
