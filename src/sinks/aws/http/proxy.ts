import { isIP, type Socket } from "node:net";
import { unescape as percentDecode } from "node:querystring";
import { InputError } from "../../../base/errors.js";
import { parseProxyHost } from "../checks.js";
import type { AwsOptions } from "../options.js";
import type { Headers } from "../signer.js";

/** Without the brackets of an IPv6 address. */
export const hostOf = (url: URL) => url.hostname.replace(/^\[|\]$/g, "");
export const portOf = (url: URL) => Number(url.port || (url.protocol === "https:" ? 443 : 80));

const variable = (name: string) => process.env[name] || process.env[name.toUpperCase()];

/** The proxy that `ProxyHost` and `ProxyPort` name. A port in the host wins. */
export function configuredProxy({ ProxyHost, ProxyPort }: AwsOptions): URL | undefined {
  if (!ProxyHost) return undefined;
  const proxy = parseProxyHost(ProxyHost);
  if (!proxy.port && ProxyPort !== 80) proxy.port = String(ProxyPort);
  return proxy;
}

/** The proxy that `HTTPS_PROXY` or `HTTP_PROXY` names for `url`, unless `NO_PROXY` exempts it. */
export function environmentProxy(url: URL): URL | undefined {
  const proxy = variable(url.protocol === "https:" ? "https_proxy" : "http_proxy");
  const exemptions =
    variable("no_proxy")
      ?.toLowerCase()
      .split(/[\s,;]+/) ?? [];
  return proxy && !exemptions.some((entry) => exempts(entry, url)) ? parseProxyHost(proxy) : undefined;
}

/** An entry is "*", or an address or a domain with an optional port. A domain covers its subdomains. */
function exempts(entry: string, url: URL): boolean {
  const host = hostOf(url);
  if (entry === "*" || entry === host) return true;
  const [, name, port] = /^\*?\.?\[?(.+?)\]?(?::(\d+))?$/.exec(entry) ?? [];
  if (!name || (port && Number(port) !== portOf(url))) return false;
  return host === name || (!isIP(host) && host.endsWith(`.${name}`));
}

export function proxyHeaders({ username, password }: URL): Headers {
  if (!username) return {};
  return { "proxy-authorization": `Basic ${Buffer.from(percentDecode(`${username}:${password}`)).toString("base64")}` };
}

/** Asks the proxy at the other end of `socket` to join it to `url`. */
export async function tunnel(socket: Socket, proxy: URL, url: URL, signal: AbortSignal): Promise<void> {
  const { request } = await import("node:http");
  const path = `${url.hostname}:${portOf(url)}`;
  const headers = { host: path, ...proxyHeaders(proxy) };
  const status = await new Promise<number>((resolve, reject) => {
    request({ method: "CONNECT", path, headers, signal, createConnection: () => socket })
      .on("connect", (reply) => resolve(reply.statusCode ?? 0))
      .on("error", reject)
      .end();
  });
  if (status === 200) return;
  socket.destroy();
  const cause = `the proxy ${proxy.host} answered HTTP ${status} when asked for ${path}`;
  if (status >= 500) throw new Error(cause);
  throw new InputError(cause, "allow that host on the proxy, or put its user and password in the proxy's URL");
}
