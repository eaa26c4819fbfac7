import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { parseListen } from "#src/agent/web/listen.js";
import { serveWeb } from "#src/agent/web/server.js";
import { InputError } from "#src/base/errors.js";
import { actorStatus, agentStatus } from "../../support/status.js";
import { keptLog } from "../../support/store.js";

async function serve(t, status, log = keptLog()) {
  const web = await serveWeb("0", { status }, log);
  t.after(() => web.close());
  async function get(path, options) {
    const [response] = await once(request(web.url + path, options).end(), "response");
    return { code: response.statusCode, headers: response.headers, body: await text(response) };
  }
  return { url: web.url, get };
}

test("--listen takes a port, with or without a host, and refuses all else", () => {
  const good = {
    9100: "127.0.0.1",
    ":9100": "127.0.0.1",
    "0.0.0.0:9100": "0.0.0.0",
    "[::1]:9100": "::1",
    "web-1.example:9100": "web-1.example",
  };
  for (const [listen, host] of Object.entries(good)) assert.deepEqual(parseListen(listen), { host, port: 9100 });
  const bad = [
    "",
    "host",
    "host:",
    "65536",
    "-1",
    "::1:80",
    "[x]:80",
    "0:80",
    "0x0:80",
    "1.2:80",
    "http://a:80",
    "80\n",
  ];
  for (const listen of bad) assert.throws(() => parseListen(listen), InputError, listen);
});

test("a bare port binds loopback, and a taken one is refused with a fix", async (t) => {
  const { url } = await serve(t, () => agentStatus([]));
  assert.match(url, /^http:\/\/127\.0\.0\.1:\d+$/);
  await assert.rejects(serveWeb(new URL(url).port, {}, keptLog()), /EADDRINUSE.* Fix: give --listen a free port/);
});

test("/healthz turns to 503 and gives every reason", async (t) => {
  let status = agentStatus([actorStatus("sink", "fine")]);
  const { get } = await serve(t, () => status);
  const well = await get("/healthz");
  assert.deepEqual([well.code, well.body], [200, "ok\n"]);
  const actors = [
    actorStatus("sink", "fine"),
    actorStatus("sink", "stream", { config: "iis", problem: "no such stream" }),
    actorStatus("pipe", "p", { state: "restarting", lastCause: "out of memory" }),
  ];
  status = agentStatus(actors, { healthy: false, configs: [{ name: "iis", file: "f", problem: "a missing comma" }] });
  const ill = await get("/healthz?probe");
  assert.equal(ill.code, 503);
  assert.equal(
    ill.body,
    "unhealthy\nconfig iis: a missing comma\nsink iis/stream: no such stream\npipe p: it is restarting: out of memory\n",
  );
  assert.deepEqual(JSON.parse((await get("/status")).body), status);
});

test("/metrics is well-formed, in base units, whatever the ids hold", async (t) => {
  const queue = { batches: 2, records: 30, bytes: 400, full: true };
  const sink = actorStatus("sink", 'a"b\\c\n} 1', { sent: 2 ** 40, latencyMs: 250, queue });
  const { get } = await serve(t, () => agentStatus([actorStatus("source", "logs", { bytesRead: 7 }), sink]));
  const { body, headers } = await get("/metrics");
  assert.equal(headers["content-type"], "text/plain; version=0.0.4; charset=utf-8");
  const lines = body.trimEnd().split("\n");
  const samplesOf = (name) => lines.filter((line) => line.startsWith(`tailrace_${name}`));
  const labels = String.raw`{config="default",kind="sink",id="a\"b\\c\n} 1",type="Type"}`;
  assert.equal(samplesOf("records_sent_total")[1], `tailrace_records_sent_total${labels} 1099511627776`);
  assert.deepEqual(samplesOf("request_latency"), [`tailrace_request_latency_seconds${labels} 0.25`]);
  assert.deepEqual(samplesOf("queue_full"), [`tailrace_queue_full${labels} 1`]);
  assert.deepEqual(samplesOf("read_bytes"), [
    'tailrace_read_bytes_total{config="default",kind="source",id="logs",type="Type"} 7',
  ]);
  assert.ok(lines.includes("# TYPE tailrace_records_sent_total counter") && lines.includes("tailrace_healthy 1"));
  for (const line of lines)
    assert.match(line, /^# (HELP|TYPE) \w+ .+$|^\w+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})? [\d.]+$/);
  const types = lines.filter((line) => line.startsWith("# TYPE"));
  assert.equal(new Set(types).size, types.length);
});

test("on loopback, a request under another's host name is refused", async (t) => {
  const { get } = await serve(t, () => agentStatus([]));
  const codes = {
    "LOCALHOST:1": 200,
    "[::1]:80": 200,
    "127.0.0.1": 200,
    "a.example": 403,
    "127.0.0.1.a.example:80": 403,
  };
  for (const [host, code] of Object.entries(codes))
    assert.equal((await get("/status", { headers: { host } })).code, code);
});

test("only the known paths are served, and only to read", async (t) => {
  const { get } = await serve(t, () => agentStatus([]));
  for (const path of ["/index.html", "/..%2ftailrace.js", "/constructor"]) assert.equal((await get(path)).code, 404);
  assert.equal((await get("/status", { method: "POST" })).code, 405);
  const head = await get("/", { method: "HEAD" });
  assert.deepEqual([head.code, head.body, head.headers["content-type"]], [200, "", "text/html; charset=utf-8"]);
  assert.match(head.headers["content-security-policy"], /^default-src 'none'; /);
});

test("a failure to answer is logged, and kept from the client", async (t) => {
  const log = keptLog();
  const { get } = await serve(t, () => assert.fail("the cause"), log);
  const { code, body } = await get("/metrics");
  assert.deepEqual([code, body], [500, "The agent's log says what went wrong.\n"]);
  assert.deepEqual(log.lines, ["cannot answer a status request: the cause"]);
});
