import { unlessAborted } from "../../base/bounded-waits.js";
import { VERSION } from "../../base/version.js";
import type { Account } from "./account.js";
import { type Credentials, sameCredentials } from "./credentials/cache.js";
import { realRegion, resolveEndpoint } from "./endpoint.js";
import { AwsError, isBadCredentials, isBadSignature, isDenied, replyError, transportError } from "./errors.js";
import { Poster } from "./http/poster.js";
import type { Reply } from "./http/reply-parser.js";
import type { Service } from "./services.js";
import { type Headers, Signer } from "./signer.js";

const USER_AGENT = `tailrace/${VERSION} os/${process.platform} nodejs/${process.versions.node}`;
/** Services allow five minutes. A smaller difference is never why a signature was refused. */
const NOTABLE_SKEW_MS = 60_000;

export interface Call {
  /** Such as "PutLogEvents". */
  operation: string;
  /** JSON. Untouched until the call settles. One from a `BufferPool` is sent without a copy. */
  body: Uint8Array;
  /** Begins error messages: `log group "web"`. */
  resource: string;
  /** Further headers, such as `content-encoding`, by lower-case name. They are not checked. */
  headers?: Headers;
}

interface Route {
  region: string;
  signer: Signer;
  poster: Poster;
}

/** Posts prebuilt JSON to one service. Each call is one attempt: retrying is the delivery engine's job. */
export class AwsClient {
  readonly #service: Service;
  readonly #account: Account;
  readonly #headers: Headers;
  readonly #warn: (message: string) => void;
  #region: string | undefined;
  #route: Route | undefined;
  #lastKind: { operation: string; own: Headers | undefined; all: Headers } | undefined;
  /** Added to this machine's clock to get the service's. */
  #skewMs = 0;

  constructor(service: Service, account: Account, warn: (message: string) => void) {
    this.#service = service;
    this.#account = account;
    this.#warn = warn;
    this.#headers = { "user-agent": USER_AGENT, ...account.headers, "content-type": service.contentType };
  }

  /**
   * Resolves with the reply's JSON as bytes, or with what `read` makes of them; `read` only borrows the bytes, which
   * saves a copy. Rejects with an `AwsError`, and promptly when `signal` aborts.
   */
  call(call: Call, signal: AbortSignal): Promise<Buffer>;
  call<T>(call: Call, signal: AbortSignal, read: (reply: Buffer) => T): Promise<T>;
  async call(call: Call, signal: AbortSignal, read = (reply: Buffer): unknown => Buffer.from(reply)) {
    const { credentials } = this.#account;
    let place = call.resource;
    try {
      const route = this.#route ?? (await unlessAborted(this.#findRoute(), signal));
      place += ` in ${route.region}`;
      const headers = this.#headersFor(call);
      const post = (identity: Credentials) => {
        const signed = route.signer.sign(headers, call.body, identity, Date.now() + this.#skewMs);
        return route.poster.post(signed, call.body, signal, (reply) => read(this.#accept(reply, identity, place)));
      };

      const identity = credentials.peek() ?? (await unlessAborted(credentials.get(), signal));
      const skewMs = this.#skewMs;
      try {
        return await post(identity);
      } catch (error) {
        // New credentials or a corrected clock mend the cause, so that is no outage and deserves no back-off.
        if (!(error instanceof AwsError && (isBadCredentials(error.code) || isBadSignature(error.code)))) throw error;
        const renewed = await unlessAborted(credentials.get(), signal);
        if (skewMs === this.#skewMs && sameCredentials(renewed, identity)) throw error;
        return await post(renewed);
      }
    } catch (error) {
      throw signal.aborted ? new AwsError("retry", `${place}: no answer in time`) : transportError(place, error);
    }
  }

  /** Sends all later calls to `region`. */
  moveTo(region: string): void {
    this.close();
    this.#region = region;
  }

  /** Calls that are open run to their end. */
  close(): void {
    this.#route?.poster.close();
    this.#route = undefined;
  }

  /** The same object for the same kind of call, which is what lets the signer reuse its work. */
  #headersFor({ operation, headers }: Call): Headers {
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
    const region = realRegion(named);
    this.#route ??= {
      region,
      signer: new Signer(url, region, this.#service.prefix),
      poster: new Poster(this.#account.network, url),
    };
    return this.#route;
  }

  /** The body of a successful reply. */
  #accept(reply: Reply, identity: Credentials, place: string): Buffer {
    if (reply.status === 200) {
      if (isFromService(reply)) return reply.body;
      throw new AwsError("retry", `${place}: the reply is not the service's. Fix: check the endpoint and the proxy`);
    }
    const error = replyError(this.#service.prefix, place, reply);
    if (isBadSignature(error.code)) this.#followClock(reply);
    if ([isBadCredentials, isBadSignature, isDenied].some((matches) => matches(error.code))) {
      this.#account.credentials.invalidate(identity);
    }
    throw error;
  }

  #followClock(reply: Reply): void {
    const skewMs = Date.parse(reply.header("date") ?? "") - Date.now();
    if (!(Math.abs(skewMs - this.#skewMs) > NOTABLE_SKEW_MS)) return;
    this.#skewMs = skewMs;
    this.#warn(`signing with the service's clock, which differs from this machine's by ${Math.round(skewMs / 1000)} s`);
  }
}

/** Portals and proxies answer 200 too. The service sends a JSON object, or nothing but its own headers. */
function isFromService({ body, header }: Reply): boolean {
  if (body.length === 0) return Boolean(header("x-amzn-requestid") ?? header("content-type")?.includes("amz-json"));
  return /^\s*\{/.test(body.toString("latin1", 0, 8)) && /\}\s*$/.test(body.toString("latin1", body.length - 8));
}
