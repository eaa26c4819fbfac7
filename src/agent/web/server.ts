import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { messageOf } from "../../base/errors.js";
import type { Log } from "../../base/log/log.js";
import { printable } from "../../base/printable.js";
import { troublesOf } from "../../contracts/status-view.js";
import type { AgentControl } from "../supervisor/agent-control.js";
import { isLoopback, isOwnHost, parseListen } from "./listen.js";
import { prometheusText } from "./prometheus.js";

interface Answer {
  code: number;
  type: string;
  body: string | Buffer;
}

const MAX_CONNECTIONS = 128;
const DEADLINE_MS = 10_000;
const HEADERS = {
  allow: "GET, HEAD",
  "cache-control": "no-store",
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

const plain = (code: number, ...lines: string[]): Answer => ({
  code,
  type: "text/plain",
  body: `${lines.join("\n")}\n`,
});

const asset = (name: string, type: string) => async (): Promise<Answer> => ({
  code: 200,
  type,
  body: await readFile(new URL(import.meta.resolve(`#dist/web/${name}`))),
});

const ROUTES = new Map<string, (agent: AgentControl) => Answer | Promise<Answer>>([
  ["/", asset("index.html", "text/html")],
  ["/page.js", asset("page.js", "text/javascript")],
  ["/page.css", asset("page.css", "text/css")],
  ["/status", (agent) => ({ code: 200, type: "application/json", body: JSON.stringify(agent.status()) })],
  ["/metrics", (agent) => ({ code: 200, type: "text/plain; version=0.0.4", body: prometheusText(agent.status()) })],
  [
    "/healthz",
    (agent) => {
      const status = agent.status();
      return status.healthy ? plain(200, "ok") : plain(503, "unhealthy", ...troublesOf(status).map(printable));
    },
  ],
]);

/** Serves `--listen`. Everything is read-only. */
export async function serveWeb(
  listen: string,
  agent: AgentControl,
  log: Log,
): Promise<{ url: string; close(): Promise<void> }> {
  const { host, port } = parseListen(listen);
  const server = createServer({ headersTimeout: DEADLINE_MS, requestTimeout: DEADLINE_MS });
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const fix = "give --listen a free port, and an address of this machine";
    throw new Error(`cannot listen on ${listen}: ${messageOf(cause)}. Fix: ${fix}`, { cause });
  }
  const bound = server.address() as AddressInfo;
  const url = `http://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
  const isLocal = isLoopback(bound.address);
  if (!isLocal) log.warn(`anyone who can reach ${url} can read the agent's status: it asks for no password`);

  async function answer({ method, url: target = "", headers }: IncomingMessage): Promise<Answer> {
    if (isLocal && !isOwnHost(headers.host, host)) return plain(403, `Unknown host name. Use ${url}`);
    const route = ROUTES.get(target.split("?")[0]!);
    if (!route) return plain(404, "Not found. There are /, /healthz, /metrics and /status.");
    if (method !== "GET" && method !== "HEAD") return plain(405, "Everything here is read-only.");
    try {
      return await route(agent);
    } catch (error) {
      log.error(`cannot answer a status request: ${messageOf(error)}`);
      return plain(500, "The agent's log says what went wrong.");
    }
  }

  server.on("error", (error) => log.warn(`cannot accept a connection on ${url}: ${error.message}`));
  server.on("request", async (request, response) => {
    const { code, type, body } = await answer(request);
    const content = { "content-type": `${type}; charset=utf-8`, "content-length": Buffer.byteLength(body) };
    response.writeHead(code, { ...HEADERS, ...content }).end(body);
  });
  return {
    url,
    async close() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}
