// For an SDK client that makes all of a sink's calls, as S3's does. The other sinks reach the SDK through `AwsClient`.
import type { DeliveryError } from "../../contracts/destination.js";
import { Account } from "./account.js";
import type { CredentialContext } from "./credentials/sources.js";
import { doubtsCredentials, foreignReply, serviceError, transportError } from "./errors.js";
import type { AwsOptions } from "./options.js";
import { sdkBasics } from "./sdk-caller.js";
import type { Headers } from "./signer.js";

/** The SDK's hook for changing a request after it is built and before it is signed. */
interface MiddlewareStack {
  add(
    middleware: <Args extends { request: unknown }, Result>(
      next: (args: Args) => Promise<Result>,
    ) => (args: Args) => Promise<Result>,
    options: { step: "build" },
  ): void;
}

/**
 * Settings that give an SDK client the component's credentials, region, endpoint, proxy and authorities. It makes one
 * attempt at each call. Pass the client to `equip`, for `CustomAWSClientHeaders` and to have rejected credentials
 * read again:
 *
 *   const config = await sdkClientConfig(options, context);
 *   const s3 = config.equip(new S3Client(config));
 */
export async function sdkClientConfig(options: AwsOptions, context: CredentialContext) {
  const account = await Account.open(options, context);
  const { credentials } = account;
  return {
    ...sdkBasics(() => credentials.get(), account.network),
    profile: options.ProfileName,
    region: () => account.region(),
    endpoint: options.ServiceURL,
    equip<Client extends { middlewareStack: MiddlewareStack }>(client: Client): Client {
      client.middlewareStack.add(
        (next) => async (args) => {
          Object.assign((args.request as { headers: Headers }).headers, account.headers);
          const identity = await credentials.get();
          return next(args).catch((error: Error) => {
            if (doubtsCredentials(error.name)) credentials.invalidate(identity);
            throw error;
          });
        },
        { step: "build" },
      );
      return client;
    },
  };
}

/** Classes what an SDK client threw. `service` is a prefix such as "s3", and `resource` begins the message. */
export function sdkError(service: string, resource: string, error: unknown): DeliveryError {
  const { name, message, $metadata } = error as Error & { $metadata?: { httpStatusCode?: number } };
  const status = $metadata?.httpStatusCode;
  if (!status) return transportError(resource, error);
  if (status === 200) return foreignReply(resource);
  // For a page that is not the service's, the SDK makes a name up, and its message may quote the page.
  const isCode = !/^(\d+|Unknown|NotFound|(Syntax|Type)?Error)$/.test(name);
  return isCode ? serviceError(service, resource, status, name, message) : serviceError(service, resource, status);
}
