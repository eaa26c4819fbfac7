import { once } from "node:events";
import { connect, isIP, type OnReadOpts, type Socket } from "node:net";
import type { SecureContext } from "node:tls";
import { codeOf } from "../../../base/errors.js";
import { environmentProxy, hostOf, portOf, tunnel } from "./proxy.js";

/** Node gives each of a host's addresses 250 ms, which is less than a round trip to a far region can take. */
const ADDRESS_ATTEMPT_MS = 2500;

export const isTlsFailure = (error: unknown) => /CERT|_SSL_|_TLS_|^UNABLE_TO_|^EPROTO$/.test(String(codeOf(error)));

/** Opens connections: directly or through a proxy, and with TLS when the URL asks for it. */
export class Network {
  readonly #caBundle: string | undefined;
  readonly #proxy: URL | undefined;
  readonly #sessions = new Map<string, Buffer>();
  #secureContext: Promise<SecureContext> | undefined;

  /** Without `proxy`, the environment's applies. */
  constructor(caBundle: string | undefined, proxy?: URL) {
    this.#caBundle = caBundle;
    this.#proxy = proxy;
  }

  proxyFor(url: URL): URL | undefined {
    return this.#proxy ?? environmentProxy(url);
  }

  /** The proxy that is handed whole requests for `url`. Only plain HTTP goes that way; TLS is tunnelled. */
  forwarderFor(url: URL): URL | undefined {
    return url.protocol === "http:" ? this.proxyFor(url) : undefined;
  }

  /** A socket that is ready for a request to `url`. */
  async connect(url: URL, signal: AbortSignal, onread?: OnReadOpts): Promise<Socket> {
    const proxy = this.proxyFor(url);
    if (!proxy || this.forwarderFor(url)) return this.#open(proxy ?? url, signal, { onread });
    const socket = await this.#open(proxy, signal, {});
    await tunnel(socket, proxy, url, signal);
    return this.#open(url, signal, { socket });
  }

  async #open(url: URL, signal: AbortSignal, over: { onread?: OnReadOpts; socket?: Socket }): Promise<Socket> {
    const host = hostOf(url);
    const options = { host, port: portOf(url), autoSelectFamilyAttemptTimeout: ADDRESS_ATTEMPT_MS, ...over };
    const secure = url.protocol === "https:";
    let socket = over.socket;
    try {
      socket = secure ? await this.#connectTls(options) : connect(options);
      // Whoever uses the socket hears its errors too. This covers the moments when nobody does.
      socket.on("error", () => socket?.destroy());
      await once(socket, secure ? "secureConnect" : "connect", { signal });
      return socket.setNoDelay();
    } catch (error) {
      socket?.destroy();
      // The missing authority may have been added by the next attempt.
      if (isTlsFailure(error)) this.#secureContext = undefined;
      throw error;
    }
  }

  async #connectTls(options: { host: string; port: number }): Promise<Socket> {
    const [tls, trust] = await Promise.all([import("node:tls"), import("./trust.js")]);
    this.#secureContext ??= trust.secureContext(this.#caBundle);
    const secureContext = await this.#secureContext.catch((error) => {
      this.#secureContext = undefined;
      throw error;
    });
    const servername = isIP(options.host) ? undefined : options.host;
    // Resuming spares the certificate checks, which cost more than many requests.
    const server = `${options.host}:${options.port}`;
    return tls
      .connect({ ...options, servername, secureContext, session: this.#sessions.get(server) })
      .on("session", (session) => this.#sessions.set(server, session))
      .on("error", () => this.#sessions.delete(server));
  }
}
