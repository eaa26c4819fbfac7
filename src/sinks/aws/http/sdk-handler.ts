import http from "node:http";
import https from "node:https";
import type { Duplex } from "node:stream";
import { NodeHttpHandler } from "@smithy/node-http-handler";
import type { Network } from "./network.js";
import { proxyHeaders } from "./proxy.js";

const CONNECT_MS = 10_000;
/** The SDK itself would wait for ever on a server that has fallen silent. */
const SILENCE_MS = 30_000;

const originOf = (protocol: string, host: string, port?: number | string | null) =>
  new URL(`${protocol}//${/^[^[].*:/.test(host) ? `[${host}]` : host}${port ? `:${port}` : ""}`);

function through<A extends http.Agent>(agent: A, protocol: string, network: Network): A {
  const createConnection = (to: http.RequestOptions, done: (error: Error | null, socket?: Duplex) => void) => {
    const url = originOf(protocol, to.host ?? "localhost", to.port);
    network.connect(url, AbortSignal.timeout(CONNECT_MS)).then((socket) => done(null, socket), done);
  };
  return Object.assign(agent, { createConnection });
}

/** Carries an SDK client's requests over HTTP/1.1, with the proxies and authorities of a `Network`. */
export class SdkHandler extends NodeHttpHandler {
  readonly #network: Network;

  constructor(network: Network) {
    super({
      httpAgent: through(new http.Agent({ keepAlive: true }), "http:", network),
      httpsAgent: through(new https.Agent({ keepAlive: true }), "https:", network),
      socketTimeout: SILENCE_MS,
    });
    this.#network = network;
  }

  override handle(...[request, options]: Parameters<NodeHttpHandler["handle"]>) {
    const url = originOf(request.protocol, request.hostname, request.port);
    const forwarder = this.#network.forwarderFor(url);
    if (!forwarder) return super.handle(request, options);
    const forwarded = request.clone();
    forwarded.path = url.origin + request.path;
    Object.assign(forwarded.headers, proxyHeaders(forwarder));
    return super.handle(forwarded, options);
  }
}
