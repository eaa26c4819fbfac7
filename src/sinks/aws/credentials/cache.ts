import { InputError, messageOf } from "../../../base/errors.js";
import type { Log } from "../../../base/log/log.js";

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
  expiration?: Date | undefined;
}

export interface LoadedCredentials extends Credentials {
  /** Where they came from, in words for the user. */
  origin: string;
}

const RENEW_AHEAD_MS = 300_000;
const RETRY_MS = 10_000;

export const sameCredentials = (a: Credentials, b: Credentials) =>
  a.accessKeyId === b.accessKeyId && a.secretAccessKey === b.secretAccessKey && a.sessionToken === b.sessionToken;

/**
 * Holds credentials and renews them: ahead of their expiry, every `refreshMs`, and after the service rejected them.
 * When a renewal fails, the old ones stay in use for as long as the service takes them.
 */
export class CredentialCache {
  #current: LoadedCredentials | undefined;
  #loading: Promise<LoadedCredentials> | undefined;
  #renewAt = 0;

  constructor(
    private readonly load: () => Promise<LoadedCredentials>,
    private readonly log: Log,
    private readonly refreshMs = Number.POSITIVE_INFINITY,
  ) {}

  /** The credentials, if they can be had without waiting. */
  peek(): LoadedCredentials | undefined {
    const now = Date.now();
    if (now < this.#renewAt) return this.#current;
    if (!this.#current?.expiration || this.#current.expiration.getTime() <= now) return undefined;
    // They are good for a while yet, so a slow STS need not hold requests up. Who needs the result awaits it in `get`.
    this.#renew().catch(() => undefined);
    return this.#current;
  }

  async get(): Promise<LoadedCredentials> {
    return this.peek() ?? this.#renew();
  }

  /** The service rejected these. Many requests may say so at once; they share one reload. */
  invalidate(rejected: Credentials): void {
    if (this.#current && sameCredentials(this.#current, rejected)) this.#current = undefined;
  }

  /** Later requests do not wait for a renewal that is under way. */
  abandonRenewal(): void {
    this.#loading = undefined;
  }

  #renew(): Promise<LoadedCredentials> {
    if (this.#loading) return this.#loading;
    const loading = this.#reload().finally(() => {
      if (this.#loading === loading) this.#loading = undefined;
    });
    this.#loading = loading;
    return loading;
  }

  async #reload(): Promise<LoadedCredentials> {
    try {
      this.#current = headerSafe(await this.load());
      this.#renewAt = Date.now() + Math.min(this.refreshMs, usefulLife(this.#current));
    } catch (error) {
      if (!this.#current) throw error;
      this.log.warn(`keeping the present credentials, as renewing them failed: ${messageOf(error)}`);
      this.#renewAt = Date.now() + Math.min(this.refreshMs, RETRY_MS);
    }
    return this.#current;
  }
}

function usefulLife({ expiration }: Credentials): number {
  if (!expiration) return Number.POSITIVE_INFINITY;
  const life = expiration.getTime() - Date.now();
  // Credentials that arrive expired tell of a wrong clock here; the service is the judge of them.
  return life > 0 ? Math.max(life - RENEW_AHEAD_MS, life / 2) : RENEW_AHEAD_MS;
}

function headerSafe(credentials: LoadedCredentials): LoadedCredentials {
  if (/^[!-~]+$/.test(credentials.accessKeyId + (credentials.sessionToken ?? ""))) return credentials;
  throw new InputError(
    `the key id or token from ${credentials.origin} holds a space, a line break or a character beyond ASCII`,
    "enter it again",
  );
}
