// For SDK clients, which make the calls off the hot path.
import type { DeliveryError } from "../../contracts/destination.js";
import { Account } from "./account.js";
import type { Credentials } from "./credentials/cache.js";
import type { CredentialContext } from "./credentials/sources.js";
import { serviceError, transportError } from "./errors.js";
import { SdkHandler } from "./http/sdk-handler.js";
import type { AwsOptions } from "./options.js";
import type { Headers } from "./signer.js";

/** The SDK's hook for changing a request after it is built and before it is signed. */
interface MiddlewareStack {
  add(
    middleware: <Args extends { request: unknown }, Result>(next: (args: Args) => Result) => (args: Args) => Result,
    options: { step: "build" },
  ): void;
}

/**
 * Settings that give an SDK client the component's credentials, region, endpoint, proxy and authorities. It makes one
 * attempt at each call. Pass the client to `addHeaders` for `CustomAWSClientHeaders`:
 *
 *   const config = await sdkClientConfig(options, context);
 *   const s3 = config.addHeaders(new S3Client(config));
 */
export async function sdkClientConfig(options: AwsOptions, context: CredentialContext) {
  const account = await Account.open(options, context);
  const { credentials } = account;
  return {
    region: () => account.region(),
    // "memoized" keeps the SDK from caching them a second time, which would hide a refresh.
    credentials: Object.assign(() => credentials.get(), {
      memoized: true,
      invalidate: (rejected: Credentials) => credentials.invalidate(rejected),
    }),
    endpoint: options.ServiceURL,
    profile: options.ProfileName,
    requestHandler: new SdkHandler(account.network),
    maxAttempts: 1,
    addHeaders<Client extends { middlewareStack: MiddlewareStack }>(client: Client): Client {
      client.middlewareStack.add(
        (next) => (args) => {
          Object.assign((args.request as { headers: Headers }).headers, account.headers);
          return next(args);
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
  return status ? serviceError(service, resource, status, name, message) : transportError(resource, error);
}
