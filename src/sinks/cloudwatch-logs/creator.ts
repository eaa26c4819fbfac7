import type { Log } from "../../base/log/log.js";
import type { AwsClient } from "../aws/client.js";
import { AwsError, isBadCredentials, isBadSignature } from "../aws/errors.js";

export interface Target {
  group: string;
  stream: string;
}

const hasCode = (error: unknown, code: string) => error instanceof AwsError && error.code === code;
export const isNotFound = (error: unknown) => hasCode(error, "ResourceNotFoundException");
export const describe = ({ group, stream }: Target) => `log stream "${stream}" of group "${group}"`;

/** Marks a refusal by the service that another stream might not get: a policy can name streams, and so can a quota. */
export function ofOneStream(error: unknown): unknown {
  if (!(error instanceof AwsError) || !error.code || error.kind === "retry") return error;
  if (isBadCredentials(error.code) || isBadSignature(error.code)) return error;
  return new AwsError(error.kind, error.message, error.code, "label");
}

/** No request is open for this long, so an older creation has nobody left to share it with. */
const REMEMBERED_MS = 600_000;

/** Creates log streams and groups once, however many open requests find them missing. */
export class Creator {
  readonly #client: AwsClient;
  readonly #log: Log;
  readonly #creations = new Map<string, { done: Promise<void>; endedAt: number }>();

  constructor(client: AwsClient, log: Log) {
    this.#client = client;
    this.#log = log;
  }

  /** For a put that began at `since`, on the monotonic clock, and found the stream or its group missing. */
  ensure(target: Target, since: number, signal: AbortSignal): Promise<void> {
    const { group: logGroupName, stream: logStreamName } = target;
    const resource = describe(target);
    const createStream = () => this.#create("CreateLogStream", { logGroupName, logStreamName }, resource, signal);
    return this.#once(resource, since, () =>
      createStream().catch(async (error) => {
        if (!isNotFound(error)) throw error;
        const group = `log group "${logGroupName}"`;
        await this.#once(group, since, () => this.#create("CreateLogGroup", { logGroupName }, group, signal));
        await createStream();
      }),
    );
  }

  /** A creation that had not ended when the put began stands for that put too, in success and in failure. */
  #once(resource: string, since: number, create: () => Promise<void>): Promise<void> {
    const earlier = this.#creations.get(resource);
    if (earlier && earlier.endedAt > since) return earlier.done;
    for (const [key, { endedAt }] of this.#creations) {
      if (endedAt > since - REMEMBERED_MS) break;
      this.#creations.delete(key);
    }
    const done = create().finally(() => {
      creation.endedAt = performance.now();
    });
    const creation = { done, endedAt: Number.POSITIVE_INFINITY };
    // Set anew, to keep the map in order of age.
    this.#creations.delete(resource);
    this.#creations.set(resource, creation);
    return done;
  }

  async #create(operation: string, input: object, name: string, signal: AbortSignal): Promise<void> {
    try {
      const body = Buffer.from(JSON.stringify(input));
      await this.#client.call({ operation, body, resource: `cannot create the missing ${name}` }, signal);
      this.#log.info(`created the ${name}`);
    } catch (error) {
      if (hasCode(error, "ResourceAlreadyExistsException")) return;
      // No record is at fault here, so none may be set aside for it.
      const failure =
        error instanceof AwsError && error.kind === "never"
          ? new AwsError("fix", `${error.message}. Fix: correct LogGroup or LogStream`, error.code)
          : error;
      throw operation === "CreateLogStream" ? ofOneStream(failure) : failure;
    }
  }
}
