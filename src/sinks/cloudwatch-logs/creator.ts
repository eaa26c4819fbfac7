import type {
  CreateLogGroupRequest,
  CreateLogStreamRequest,
  DescribeLogGroupsResponse,
} from "@aws-sdk/client-cloudwatch-logs";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import type { AwsClient, Command } from "../aws/client.js";
import { AwsError, isBadCredentials, isBadSignature, isDenied } from "../aws/errors.js";
import type { GroupSettings } from "./group-settings.js";
import { Once } from "./once.js";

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

/** The call itself was refused. No record is at fault then, so none may be set aside for it. */
const notOfRecords = (error: unknown, fix: string) =>
  error instanceof AwsError && error.kind === "never"
    ? new AwsError("fix", `${error.message}. Fix: ${fix}`, error.code)
    : error;

const RETENTION_RETRY_MS = 60_000;
const RETENTION_DEADLINE_MS = 5000;

/** Creates the log streams and groups that are found missing, and sees that a group has the key that was asked for. */
export class Creator {
  readonly #once = new Once();
  /** Groups that are known to be encrypted, by `#idOf`. */
  readonly #encrypted = new Set<string>();
  /** Groups that were created here and still lack their retention, with when to try again. */
  readonly #lackRetention = new Map<string, number>();

  constructor(
    private readonly client: AwsClient,
    private readonly settings: GroupSettings,
    private readonly log: Log,
    /** See `Command`. */
    private readonly rare: boolean,
  ) {}

  /** Call before each put. Undefined when there is nothing to wait for. */
  prepare(group: string, signal: AbortSignal): Promise<void> | undefined {
    if (!this.settings.KmsKeyId && this.#lackRetention.size === 0) return undefined;
    const now = performance.now();
    const id = this.#idOf(group);
    if (now >= (this.#lackRetention.get(id) ?? Number.POSITIVE_INFINITY)) void this.#setRetention(group);
    if (!this.settings.KmsKeyId || this.#encrypted.has(id)) return undefined;
    return this.#once.run(id, now, () => this.#secure(group, signal));
  }

  /** For a put that began at `since`, on the monotonic clock, and found the stream or its group missing. */
  ensure(target: Target, since: number, signal: AbortSignal): Promise<void> {
    const { group } = target;
    const createGroup = async () => {
      if (this.settings.KmsKeyId) await this.#secure(group, signal);
      else await this.#createGroup(group, signal);
    };
    return this.#once.run(describe(target), since, () =>
      this.#createStream(target, signal).catch(async (error) => {
        if (!isNotFound(error)) throw error;
        await this.#once.run(this.#idOf(group), since, createGroup);
        await this.#createStream(target, signal);
      }),
    );
  }

  /** After a failover the same name is another group. */
  #idOf(group: string): string {
    return `${this.client.movedTo}:${group}`;
  }

  async #createStream(target: Target, signal: AbortSignal): Promise<void> {
    const input = { logGroupName: target.group, logStreamName: target.stream } satisfies CreateLogStreamRequest;
    await this.#create("CreateLogStream", input, describe(target), signal).catch((error) => {
      throw ofOneStream(notOfRecords(error, "correct LogGroup or LogStream"));
    });
  }

  /** False if it was there already. */
  async #createGroup(logGroupName: string, signal: AbortSignal): Promise<boolean> {
    const { KmsKeyId: kmsKeyId, LogGroupClass: logGroupClass, Tags, RetentionInDays } = this.settings;
    const name = `log group "${logGroupName}"`;
    const input = { logGroupName, kmsKeyId, logGroupClass } satisfies CreateLogGroupRequest;
    const create = (tags?: Record<string, string>) => this.#create("CreateLogGroup", { ...input, tags }, name, signal);
    const created = await create(Tags)
      .catch(async (error) => {
        if (!Tags || !(error instanceof AwsError && (isDenied(error.code) || error.kind === "never"))) throw error;
        const createdBare = await create();
        const fix = "correct Tags or allow logs:TagResource, and tag the group yourself";
        if (createdBare) this.log.warn(`the ${name} was created without its Tags: ${causeOf(error)}. Fix: ${fix}`);
        return createdBare;
      })
      .catch((error) => {
        const keyFix = "check KmsKeyId, and that the key's policy lets CloudWatch Logs use it";
        throw notOfRecords(error, kmsKeyId ? keyFix : "correct LogGroup or LogGroupClass");
      });
    if (created && RetentionInDays) await this.#setRetention(logGroupName);
    return created;
  }

  async #create(operation: string, input: object, name: string, signal: AbortSignal): Promise<boolean> {
    try {
      await this.client.send(
        { operation, input, resource: `cannot create the missing ${name}`, rare: this.rare },
        signal,
      );
      this.log.info(`created the ${name}`);
      return true;
    } catch (error) {
      if (hasCode(error, "ResourceAlreadyExistsException")) return false;
      throw error;
    }
  }

  /** Never fails: records matter more than their expiry. */
  async #setRetention(logGroupName: string): Promise<void> {
    const id = this.#idOf(logGroupName);
    this.#lackRetention.set(id, performance.now() + RETENTION_RETRY_MS);
    try {
      const input = { logGroupName, retentionInDays: this.settings.RetentionInDays };
      const resource = `cannot set RetentionInDays of log group "${logGroupName}"`;
      const command = { operation: "PutRetentionPolicy", input, resource, rare: this.rare };
      await this.client.send(command, AbortSignal.timeout(RETENTION_DEADLINE_MS));
      this.#lackRetention.delete(id);
    } catch (error) {
      this.log.warn(`${causeOf(error)}. Its events never expire meanwhile. Fix: allow logs:PutRetentionPolicy`);
    }
  }

  /** Resolves only if the group is encrypted: it is created so here, or is seen to be. */
  async #secure(group: string, signal: AbortSignal): Promise<void> {
    const id = this.#idOf(group);
    this.#encrypted.delete(id);
    const call = { resource: `cannot tell whether log group "${group}" is encrypted`, rare: this.rare };
    const look = () => findGroup(this.client, group, call, signal);
    // One who may not look may still create it.
    let found = await look().catch((error) => {
      if (!(error instanceof AwsError && isDenied(error.code))) throw error;
    });
    if (!found && !(await this.#createGroup(group, signal))) {
      found = await look();
      if (!found) throw new AwsError("retry", `log group "${group}" exists, but is not listed yet`);
    }
    if (found && !found.kmsKeyId) throw new AwsError("fix", lacksKey(group));
    if (found && found.kmsKeyId !== this.settings.KmsKeyId) {
      this.log.warn(`log group "${group}" is encrypted with ${found.kmsKeyId}, which is not KmsKeyId`);
    }
    this.#encrypted.add(id);
  }
}

const causeOf = (error: unknown) => messageOf(error).replace(/\. Fix: .*/s, "");

export const lacksKey = (group: string) =>
  `log group "${group}" exists without a KMS key, so nothing is sent. Fix: associate the key with it, or remove KmsKeyId`;

export async function findGroup(
  client: AwsClient,
  group: string,
  call: Pick<Command, "resource" | "rare">,
  signal: AbortSignal,
) {
  // Groups are listed by name, so this one precedes all others that begin with it.
  const command = { ...call, operation: "DescribeLogGroups", input: { logGroupNamePrefix: group, limit: 1 } };
  const { logGroups } = await client.send<DescribeLogGroupsResponse>(command, signal).catch((error) => {
    throw notOfRecords(error, "correct LogGroup");
  });
  return logGroups?.find(({ logGroupName }) => logGroupName === group);
}
