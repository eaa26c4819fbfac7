import { withHead } from "../buffer-pool.js";
import { headerLines } from "../signer.js";
import { ClosedBeforeReply, Connection } from "./connection.js";
import type { Network } from "./network.js";
import { proxyHeaders } from "./proxy.js";
import type { Reply } from "./reply-parser.js";

/** Firewalls forget a quiet connection without a word, and the next request on it would wait out its deadline. */
const MAX_IDLE_MS = 30_000;
/** Each costs up to half a MiB, so those that a burst opened go sooner. */
const SURPLUS = { beyond: 4, idleMs: 4000 };

/**
 * Posts to one URL over kept-alive connections, one for each open request. It stands in for node:https, which takes
 * about twice the CPU for the same requests. It follows no redirects.
 */
export class Poster {
  readonly #network: Network;
  readonly #url: URL;
  readonly #opening: string;
  /** The most recently used is last, and is used first: those beyond the need grow old and are closed. */
  #idle: Connection[] = [];
  readonly #sweeper = setInterval(() => this.#sweep(MAX_IDLE_MS), SURPLUS.idleMs).unref();
  #closed = false;

  constructor(network: Network, url: URL) {
    this.#network = network;
    this.#url = url;
    const forwarder = network.forwarderFor(url);
    this.#opening = forwarder
      ? `POST ${url.origin}${url.pathname} HTTP/1.1\r\n${headerLines(proxyHeaders(forwarder))}`
      : `POST ${url.pathname} HTTP/1.1\r\n`;
  }

  /** `lines` are the headers, and must include the host and the length. */
  async post<T>(lines: string, body: Uint8Array, signal: AbortSignal, read: (reply: Reply) => T): Promise<T> {
    const message = withHead(`${this.#opening}${lines}\r\n`, body);
    let kept = this.#idle.pop();
    while (kept?.closed) kept = this.#idle.pop();
    if (kept) {
      try {
        return await this.#exchange(kept, message, signal, read);
      } catch (error) {
        // The server's closing of an idle connection can cross with our request.
        if (!(error instanceof ClosedBeforeReply)) throw error;
      }
    }
    return this.#exchange(await Connection.open(this.#network, this.#url, signal), message, signal, read);
  }

  /** Requests that are open run to their end. */
  close(): void {
    this.#closed = true;
    clearInterval(this.#sweeper);
    this.#sweep(0);
  }

  async #exchange<T>(connection: Connection, message: Buffer, signal: AbortSignal, read: (reply: Reply) => T) {
    try {
      return await connection.exchange(message, signal, read);
    } finally {
      if (this.#closed) connection.close();
      else if (!connection.closed) this.#idle.push(connection);
    }
  }

  #sweep(idleMs: number): void {
    const now = performance.now();
    for (const [rank, connection] of this.#idle.toReversed().entries()) {
      const mostMs = rank < SURPLUS.beyond ? idleMs : Math.min(idleMs, SURPLUS.idleMs);
      if (now - connection.idleSince >= mostMs) connection.close();
    }
    this.#idle = this.#idle.filter((connection) => !connection.closed);
  }
}
