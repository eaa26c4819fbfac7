import { createHmac, hash } from "node:crypto";
import type { Credentials } from "./credentials/cache.js";

/** Names are lower-case. */
export type Headers = Readonly<Record<string, string>>;

const ALGORITHM = "AWS4-HMAC-SHA256";
/** Headers that something on the way may rewrite. */
const UNSIGNED =
  /^(cache-control|from|keep-alive|max-forwards|pragma|referer|user-agent|x-amzn-trace-id)$|^(proxy|sec)-/;
/** Stand for what differs in each request. No valid header holds them. */
const LENGTH = "\0";
const BODY_HASH = "\x01";
const SIGNATURE = "\x02";

const hmac = (key: Uint8Array | string, text: string) => createHmac("sha256", key).update(text).digest();

const BLOCK_BYTES = 64;

/**
 * HMAC-SHA256 (RFC 2104) of `prefix` and a digest in hex, under a 32-byte key. Setting up `createHmac` for each request
 * costs a quarter as much as hashing its whole body.
 */
function digestSigner(key: Uint8Array, prefix: string): (digest: string) => string {
  const padded = (pad: number) => Buffer.alloc(BLOCK_BYTES).map((_, at) => (key[at] ?? 0) ^ pad);
  const inner = Buffer.concat([padded(0x36), Buffer.from(prefix), Buffer.alloc(64)]);
  const outer = Buffer.concat([padded(0x5c), Buffer.alloc(32)]);
  return (digest) => {
    inner.write(digest, inner.length - digest.length, "latin1");
    outer.write(hash("sha256", inner), BLOCK_BYTES, "hex");
    return hash("sha256", outer);
  };
}

/** The path as it travels is escaped once more, without its empty segments. */
const canonicalPath = (path: string) =>
  path
    .replace(/\/+/g, "/")
    .replace(/[^\w.~/-]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);

export const headerLines = (headers: Headers) =>
  Object.entries(headers)
    .map(([name, value]) => `${name}: ${value}\r\n`)
    .join("");

/** All that the requests of one second share, as the text between the parts that they do not. */
interface Draft {
  headers: Headers;
  credentials: Credentials;
  second: number;
  signText: (digest: string) => string;
  canonical: string[];
  lines: string[];
}

/** Signature Version 4 for POSTs to one URL. */
export class Signer {
  readonly #host: string;
  readonly #path: string;
  readonly #scope: readonly string[];
  #draft: Draft | undefined;

  constructor(url: URL, region: string, service: string) {
    this.#host = url.host;
    this.#path = canonicalPath(url.pathname);
    this.#scope = [region, service, "aws4_request"];
  }

  /**
   * The header lines of a signed request: `headers`, the body's length, and all that signing adds. It is cheap while
   * `headers` and `credentials` are the same objects as last time. `now` is epoch milliseconds.
   */
  sign(headers: Headers, body: Uint8Array, credentials: Credentials, now: number): string {
    const second = Math.floor(now / 1000);
    let draft = this.#draft;
    if (draft?.second !== second || draft.headers !== headers || draft.credentials !== credentials) {
      draft = this.#draft = this.#prepare(headers, credentials, second);
    }
    const { canonical, lines } = draft;
    const bodyHash = hash("sha256", body);
    const digest = hash("sha256", `${canonical[0]}${body.length}${canonical[1]}${bodyHash}${canonical[2]}${bodyHash}`);
    const signature = draft.signText(digest);
    return `${lines[0]}${body.length}${lines[1]}${bodyHash}${lines[2]}${signature}${lines[3]}`;
  }

  #prepare(headers: Headers, credentials: Credentials, second: number): Draft {
    const stamp = new Date(second * 1000).toISOString().replace(/[-:]|\.\d+/g, "");
    const day = stamp.slice(0, 8);
    const all: Record<string, string> = {
      host: this.#host,
      ...headers,
      "content-length": LENGTH,
      "x-amz-content-sha256": BODY_HASH,
      "x-amz-date": stamp,
    };
    if (credentials.sessionToken) all["x-amz-security-token"] = credentials.sessionToken;

    const names = Object.keys(all)
      .filter((name) => !UNSIGNED.test(name))
      .sort();
    const values = names.map((name) => `${name}:${all[name]!.trim().replace(/\s+/g, " ")}\n`).join("");
    const signed = names.join(";");
    const scope = `${day}/${this.#scope.join("/")}`;
    all.authorization = `${ALGORITHM} Credential=${credentials.accessKeyId}/${scope}, SignedHeaders=${signed}, Signature=${SIGNATURE}`;
    const key = this.#scope.reduce(hmac, hmac(`AWS4${credentials.secretAccessKey}`, day));
    const around = (text: string) => text.split(/[\0\x01\x02]/);
    return {
      headers,
      credentials,
      second,
      signText: digestSigner(key, `${ALGORITHM}\n${stamp}\n${scope}\n`),
      canonical: around(`POST\n${this.#path}\n\n${values}\n${signed}\n`),
      lines: around(headerLines(all)),
    };
  }
}
