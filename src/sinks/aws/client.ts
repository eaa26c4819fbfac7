import { unlessAborted } from "../../base/bounded-waits.js";
import { VERSION } from "../../base/version.js";
import type { Account } from "./account.js";
import { ServiceClock } from "./clock.js";
import { type Credentials, sameCredentials } from "./credentials/cache.js";
import { realRegion, resolveEndpoint } from "./endpoint.js";
import {
  AwsError,
  doubtsCredentials,
  foreignReply,
  isBadCredentials,
  isBadSignature,
  isDenied,
  replyError,
  transportError,
} from "./errors.js";
import { Poster } from "./http/poster.js";
import { configuredProxy } from "./http/proxy.js";
import type { Reply } from "./http/reply-parser.js";
import type { SdkCaller } from "./sdk-caller.js";
import type { Service } from "./services.js";
import { type Headers, Signer } from "./signer.js";

const USER_AGENT = `tailrace/${VERSION} os/${process.platform} nodejs/${process.versions.node}`;
/** One stream may be denied over and over while the others flow, and must not keep them waiting for credentials. */
const DENIALS_APART_MS = 10_000;

export interface Call {
  /** Begins error messages: `log group "web"`. */
  resource: string;
  /** Further headers, by lower-case name. They are not checked. */
  headers?: Headers;
  /** For a body with times in it: the skew by which they were corrected. It is not sent once that has changed. */
  skewMs?: number;
}

export interface Post extends Call {
  /** Such as "PutLogEvents". */
  operation: string;
  /** JSON. Untouched until the call settles. One from a `BufferPool` is sent without a copy. */
  body: Uint8Array;
}

export interface Command extends Call {
  /** Such as "CreateLogStream", for the SDK's `CreateLogStreamCommand`. */
  operation: string;
  input: object;
  /** This client sends no commands but rare ones, so the SDK is not kept in memory for them. */
  rare?: boolean;
}

interface Route {
  region: string;
  url: URL;
  /** Each is made when it is first needed. */
  own?: { signer: Signer; poster: Poster };
  sdk?: Promise<SdkCaller>;
}

type Exchange<T> = (route: Route, identity: Credentials, place: string) => Promise<T>;

/**
 * Calls one service, with prebuilt JSON or with the SDK's commands. Each call is one attempt: retrying is the delivery
 * engine's job. It rejects with an `AwsError`, and promptly when its signal aborts.
 */
export class AwsClient {
  readonly clock: ServiceClock;
  readonly #service: Service;
  readonly #account: Account;
  readonly #headers: Headers;
  #region: string | undefined;
  #route: Route | undefined;
  #lastKind: { operation: string; own: Headers | undefined; all: Headers } | undefined;
  #acceptedAt = Number.NEGATIVE_INFINITY;
  #deniedAt = Number.NEGATIVE_INFINITY;

  constructor(service: Service, account: Account, warn: (message: string) => void) {
    this.#service = service;
    this.#account = account;
    this.clock = new ServiceClock(warn);
    this.#headers = { "user-agent": USER_AGENT, ...account.headers, "content-type": "application/x-amz-json-1.1" };
  }

  /** Resolves with what `read` makes of the reply's JSON. It only borrows the bytes, which saves a copy. */
  post<T>(post: Post, signal: AbortSignal, read: (body: Buffer, reply: Reply) => T): Promise<T> {
    return this.#call(post, signal, (route, identity, place) => {
      route.own ??= {
        signer: new Signer(route.url, route.region, this.#service.prefix),
        poster: new Poster(this.#account.network, route.url),
      };
      const signed = route.own.signer.sign(this.#headersFor(post), post.body, identity, this.clock.now());
      return route.own.poster.post(signed, post.body, signal, (reply) =>
        read(this.#accept(reply, identity, place), reply),
      );
    });
  }

  /** Resolves with the output of the SDK's command. `look` sees a successful reply. */
  send<Output>(command: Command, signal: AbortSignal, look?: (reply: Reply) => unknown): Promise<Output> {
    return this.#call(command, signal, async (route, identity, place) => {
      const { operation, input } = command;
      const headers = { ...this.#account.headers, ...command.headers };
      const request = { operation, input, headers, identity, skewMs: this.clock.skewMs, place };
      route.sdk ??= this.#openSdk(route, command.rare);
      const result = await unlessAborted((await route.sdk).send(request, signal), signal);
      if ("failure" in result)
        throw new AwsError(result.failure.kind, result.failure.message, undefined, result.failure.clue);
      const { status, headers: got, body } = result.reply;
      const reply = { status, body: Buffer.from(body), header: (name: string) => got[name] };
      this.#accept(reply, identity, place);
      if (result.output === undefined) throw foreignReply(place);
      look?.(reply);
      return result.output as Output;
    });
  }

  async #openSdk({ region, url }: Route, apart = false): Promise<SdkCaller> {
    const { options } = this.#account;
    const network = { caBundle: options.CABundle, proxy: configuredProxy(options)?.href };
    const setup = { serviceId: this.#service.id, region, endpoint: url.href, ...network };
    if (apart) return new (await import("./sdk-thread.js")).SdkThread(setup);
    return (await import("./sdk-caller.js")).openSdkCaller(setup);
  }

  async #call<T>(call: Call, signal: AbortSignal, exchange: Exchange<T>): Promise<T> {
    const { credentials } = this.#account;
    let place = call.resource;
    try {
      const route = this.#route ?? (await unlessAborted(this.#findRoute(), signal));
      place += ` in ${route.region}`;
      const post = (identity: Credentials) => {
        if (call.skewMs !== undefined && call.skewMs !== this.clock.skewMs) throw wrongClock(place);
        return exchange(route, identity, place);
      };

      const identity = credentials.peek() ?? (await unlessAborted(credentials.get(), signal));
      const { skewMs } = this.clock;
      try {
        return await post(identity);
      } catch (error) {
        // New credentials or a corrected clock mend the cause, so that is no outage and deserves no back-off.
        if (!(error instanceof AwsError && (isBadCredentials(error.code) || isBadSignature(error.code)))) throw error;
        const renewed = await unlessAborted(credentials.get(), signal);
        if (skewMs === this.clock.skewMs && sameCredentials(renewed, identity)) throw error;
        return await post(renewed);
      }
    } catch (error) {
      throw signal.aborted ? new AwsError("retry", `${place}: no answer in time`) : transportError(place, error);
    }
  }

  /** The region after a failover. */
  get movedTo(): string | undefined {
    return this.#region;
  }

  /** Sends all later calls to `region`. */
  moveTo(region: string): void {
    this.close();
    this.#region = region;
    this.#account.moveTo(region);
  }

  /** Calls that are open run to their end. */
  close(): void {
    this.#route?.own?.poster.close();
    this.#route?.sdk?.then((sdk) => sdk.close()).catch(() => undefined);
    this.#route = undefined;
  }

  /** The same object for the same kind of call, which is what lets the signer reuse its work. */
  #headersFor({ operation, headers }: Post): Headers {
    if (this.#lastKind?.operation !== operation || this.#lastKind.own !== headers) {
      const all = { ...this.#headers, ...headers, "x-amz-target": `${this.#service.target}.${operation}` };
      this.#lastKind = { operation, own: headers, all };
    }
    return this.#lastKind.all;
  }

  async #findRoute(): Promise<Route> {
    const wanted = this.#region;
    const named = wanted ?? (await this.#account.region());
    const url = await resolveEndpoint(this.#service, named, this.#account.options);
    if (wanted !== this.#region) return this.#findRoute();
    this.#route ??= { region: realRegion(named), url };
    return this.#route;
  }

  /** The body of a successful reply. */
  #accept(reply: Reply, identity: Credentials, place: string): Buffer {
    if (reply.status === 200) {
      if (!isFromService(reply)) throw foreignReply(place);
      this.#acceptedAt = performance.now();
      return reply.body;
    }
    const error = replyError(this.#service.prefix, place, reply);
    if (isBadSignature(error.code)) this.clock.follow(reply);
    const now = performance.now();
    const othersPass = this.#acceptedAt > this.#deniedAt && now - this.#deniedAt < DENIALS_APART_MS;
    if (doubtsCredentials(error.code) && !(isDenied(error.code) && othersPass)) {
      if (isDenied(error.code)) this.#deniedAt = now;
      this.#account.credentials.invalidate(identity);
    }
    throw error;
  }
}

export const wrongClock = (place: string) =>
  new AwsError("retry", `${place}: this machine's clock is wrong, so times of reading are corrected. Fix: set it`);

const OWN_MEMBERS = /^\s*\{\s*\}\s*$|"(Records|RequestResponses|nextSequenceToken|rejectedLogEventsInfo)"/;

/** Portals and proxies answer 200 too, some in JSON. The service's reply has its headers, or members of its own. */
function isFromService({ body, header }: Reply): boolean {
  const hasMark = Boolean(header("x-amzn-requestid") ?? header("content-type")?.includes("amz-json"));
  if (body.length === 0) return hasMark;
  const isObject =
    /^\s*\{/.test(body.toString("latin1", 0, 8)) && /\}\s*$/.test(body.toString("latin1", body.length - 8));
  return isObject && (hasMark || OWN_MEMBERS.test(body.toString("latin1")));
}
