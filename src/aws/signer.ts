import { createHmac, hash } from "node:crypto";
import type { Credentials } from "./credentials/cache.js";

/** Names are lower-case. */
export type Headers = Readonly<Record<string, string>>;

const ALGORITHM = "AWS4-HMAC-SHA256";
/** Headers that something on the way may rewrite. */
const UNSIGNED =
  /^(cache-control|from|keep-alive|max-forwards|pragma|referer|user-agent|x-amzn-trace-id)$|^(proxy|sec)-/;

const hmac = (key: Uint8Array | string, text: string) => createHmac("sha256", key).update(text);

/** The path as it travels is escaped once more, without its empty segments. */
const canonicalPath = (path: string) =>
  path
    .replace(/\/+/g, "/")
    .replace(/[^\w.~/-]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);

/** Signature Version 4 for POSTs to one URL. The signing key is derived once a day for each secret. */
export class Signer {
  readonly #host: string;
  readonly #path: string;
  readonly #scope: readonly string[];
  #key = { day: "", secret: "", bytes: Buffer.alloc(0) as Uint8Array };

  constructor(url: URL, region: string, service: string) {
    this.#host = url.host;
    this.#path = canonicalPath(url.pathname);
    this.#scope = [region, service, "aws4_request"];
  }

  /** `headers` with all that a signed request adds. `bodyHash` is SHA-256 in hex, and `now` epoch milliseconds. */
  sign(headers: Headers, bodyHash: string, credentials: Credentials, now: number): Headers {
    const stamp = new Date(now).toISOString().replace(/[-:]|\.\d+/g, "");
    const day = stamp.slice(0, 8);
    const all: Record<string, string> = {
      host: this.#host,
      ...headers,
      "x-amz-content-sha256": bodyHash,
      "x-amz-date": stamp,
    };
    if (credentials.sessionToken) all["x-amz-security-token"] = credentials.sessionToken;

    const names = Object.keys(all)
      .filter((name) => !UNSIGNED.test(name))
      .sort();
    const lines = names.map((name) => `${name}:${all[name]!.trim().replace(/\s+/g, " ")}\n`).join("");
    const signed = names.join(";");
    const scope = `${day}/${this.#scope.join("/")}`;
    const digest = hash("sha256", `POST\n${this.#path}\n\n${lines}\n${signed}\n${bodyHash}`);
    const key = this.#keyFor(day, credentials.secretAccessKey);
    const signature = hmac(key, `${ALGORITHM}\n${stamp}\n${scope}\n${digest}`).digest("hex");
    all.authorization = `${ALGORITHM} Credential=${credentials.accessKeyId}/${scope}, SignedHeaders=${signed}, Signature=${signature}`;
    return all;
  }

  #keyFor(day: string, secret: string): Uint8Array {
    if (day !== this.#key.day || secret !== this.#key.secret) {
      const bytes = this.#scope.reduce((key, part) => hmac(key, part).digest(), hmac(`AWS4${secret}`, day).digest());
      this.#key = { day, secret, bytes };
    }
    return this.#key.bytes;
  }
}
