import { PutObjectCommand, type PutObjectCommandInput } from "@aws-sdk/client-s3";
import { DeliveryError } from "../../contracts/destination.js";
import { foreignReply } from "../aws/errors.js";
import { sdkError } from "../aws/sdk.js";

/**
 * An upload that overwrites nothing, and fails unless S3 itself answers. A proxy's page has no ETag or, if it is a
 * static file, has content.
 */
export function putNew(input: PutObjectCommandInput): PutObjectCommand {
  const command = new PutObjectCommand({ ...input, IfNoneMatch: "*" });
  command.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const { headers } = result.response as { headers: Record<string, string | undefined> };
      const isPage = headers["content-type"]?.includes("html") && headers["content-length"] !== "0";
      const hasRequestId = headers["x-amz-request-id"] ?? headers["x-amzn-requestid"];
      if (!headers.etag || (isPage && !hasRequestId)) throw foreignReply(`bucket "${input.Bucket}"`);
      return result;
    },
    { step: "initialize" },
  );
  return command;
}

export function uploadError(bucket: string, error: unknown): DeliveryError {
  const failure = sdkError("s3", `bucket "${bucket}"`, error);
  // S3 never looks inside an object, so a record can be at fault only by its size.
  return failure.kind === "never" && failure.clue !== "size"
    ? new DeliveryError("fix", `${failure.message}. Fix: check the key`)
    : failure;
}
