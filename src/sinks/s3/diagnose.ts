import { partition } from "@aws-sdk/core/client";
import { diagnoseAws } from "../../aws/diagnose.js";
import type { Diagnosis, Permission } from "../../components/diagnosis.js";
import type { SinkContext } from "../../components/sink.js";
import { expandGlobals } from "../../templates/variables.js";
import { customEndpoint, openS3 } from "./client.js";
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
  const region = await (await openS3(options, context)).config.region().catch(() => "");
  const bucket = `arn:${partition(region).name}:s3:::${await bucketOf(options, context)}`;
  const prefix = options.FilePath?.split("{")[0] ?? "";
  return [
    { actions: ["s3:ListBucket"], resource: bucket },
    { actions: ["s3:PutObject"], resource: `${bucket}/${prefix}*` },
  ];
}
