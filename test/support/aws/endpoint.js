// A strict stand-in for Kinesis, Firehose, CloudWatch Logs and CloudWatch on one loopback port. It checks signatures
// and service limits, keeps what it accepts, and injects faults.
//
//   const aws = await startAws();
//   aws.fault = () => ({ refuse: (record, index) => index % 3 === 0 });
//   ...run something with loopbackEnv(aws.env)...
//   await aws.arrived(1000);
//   assert.deepEqual(aws.lines(), expected);
//   assert.deepEqual(aws.violations, []);
//   await aws.close();
import { isUtf8 } from "node:buffer";
import { writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { tempDir } from "../temp.js";
import { loopbackCertificate } from "./certificate.js";
import { logs } from "./logs.js";
import { metrics } from "./metrics.js";
import { Rejection, ruleOf } from "./rules.js";
import { bodyOf, listen } from "./server.js";
import { claimsOf, verifySignature } from "./sigv4.js";
import { firehose, kinesis } from "./streams.js";

const SERVICES = [kinesis, firehose, logs, metrics];
const must = ruleOf("SerializationException");

/**
 * Settings, all optional, and open to change later through `aws.settings`:
 *
 *   tls             serve HTTPS with a new private authority, whose certificate is in `aws.caFile`
 *   onRecords       takes each request's accepted records, which are then not kept in `aws.records`
 *   streams         the Kinesis and Firehose streams that exist; without it, any
 *   maxRecordBytes  Kinesis's limit, 1 MiB by default
 *   retentionDays   of every log group
 *   clockOffsetMs   how far the service's clock is ahead
 */
export async function startAws(settings = {}) {
  const aws = new Endpoint(settings);
  await aws.start();
  return aws;
}

class Endpoint {
  /**
   * Accepted records, in order of arrival:
   *   Kinesis, Firehose  { stream, region, data: Buffer, partitionKey }
   *   Logs               { group, stream, region, message, timestamp }
   *   CloudWatch         { namespace, region, MetricName, Dimensions, ... }
   */
  records = [];
  /** How many records were accepted, kept or not. */
  received = 0;
  /** Every request: { number, service, operation, region, accessKey, path, headers, bytes, accepted, error }. */
  requests = [];
  /** The rules that were broken. A correct client leaves it empty. */
  violations = [];
  /** Access key id to { secret, token, expired }. */
  keys = new Map([["test-key", { secret: "test-secret" }]]);
  /** Log group to the Set of its streams, which has the `settings` that the group was given. */
  logGroups = new Map();
  /** Connections accepted so far, and the most requests that were open at once. */
  connections = 0;
  mostOpen = 0;
  /**
   * Called with each well-signed request, its parsed `input` and its raw `body`. It may be async, and so hold the
   * request. It returns nothing, or any of:
   *
   *   delay: ms                          before all else
   *   refuse: (record, index) => code    refuses entries inside a 200; `true` is the service's throttling code
   *   error: code, status, message       an error reply; `status` alone gives a bare one
   *   reply: text, status, headers       any other reply, with nothing accepted
   *   reset: "before" | "after"          breaks the connection, before or after accepting
   *   stall: "before" | "after"          never answers
   */
  fault;
  #down = false;
  #open = 0;
  #waiters = new Set();
  #listener;

  constructor(settings) {
    this.settings = settings;
  }

  async start() {
    const identity = this.settings.tls && loopbackCertificate();
    const handle = (message, response) => this.#handle(message, response);
    const server = identity ? https.createServer({ ...identity, ca: undefined }, handle) : http.createServer(handle);
    this.#listener = await listen(server);
    server.on("connection", (socket) => {
      this.connections++;
      if (this.#down) socket.destroy();
      this.#notify();
    });
    this.url = `${identity ? "https" : "http"}://127.0.0.1:${this.#listener.port}`;
    /** For `loopbackEnv`. */
    this.env = { AWS_ENDPOINT_URL: this.url };
    if (identity) {
      this.caFile = this.env.NODE_EXTRA_CA_CERTS = join(tempDir(), "ca.pem");
      writeFileSync(this.caFile, identity.ca);
    }
  }

  /** While true, every connection is dropped at once. The port stays ours, so that the outage can end. */
  set outage(down) {
    this.#down = down;
    if (down) this.dropConnections();
  }

  dropConnections() {
    for (const socket of this.#listener.sockets) socket.destroy();
  }

  /** The text of the kept records: log messages, and the lines of stream entries without their newlines. */
  lines() {
    return this.records.flatMap(
      ({ message, data }) => message ?? data?.toString().replace(/\n$/, "").split("\n") ?? [],
    );
  }

  /** Resolves once `holds()`, which is asked again after each connection and request. */
  until(holds) {
    return new Promise((resolve) => {
      this.#waiters.add({ holds, resolve });
      this.#notify();
    });
  }

  arrived(count) {
    return this.until(() => this.received >= count);
  }

  close() {
    return this.#listener.close();
  }

  #notify() {
    for (const waiter of this.#waiters) if (waiter.holds() && this.#waiters.delete(waiter)) waiter.resolve();
  }

  #now() {
    return Date.now() + (this.settings.clockOffsetMs ?? 0);
  }

  async #handle(message, response) {
    this.mostOpen = Math.max(this.mostOpen, ++this.#open);
    response.on("close", () => this.#open--);
    const body = await bodyOf(message);
    if (!body) return;
    const { headers, url: path } = message;
    const [target, operation] = (headers["x-amz-target"] ?? "").split(".");
    const { accessKey, region, service } = claimsOf(headers);
    const number = this.requests.length + 1;
    const request = { number, service, operation, region, accessKey, path, headers, bytes: body.length, accepted: 0 };
    this.requests.push(request);

    const reply = (status, text, more) => {
      const own = { "content-type": headers["content-type"], "x-amzn-requestid": `request-${number}` };
      const date = new Date(this.#now()).toUTCString();
      response.writeHead(status, { ...(more ?? own), date, "content-length": Buffer.byteLength(text) }).end(text);
    };
    try {
      verifySignature(message, body, this.keys, this.#now());
      const api = SERVICES.find((candidate) => candidate.target === target && candidate.name === service);
      must(
        message.method === "POST" && api?.operations[operation],
        `${target}.${operation} is not served as ${service}`,
      );
      await this.#serve(api, request, body, reply, message.socket);
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      request.error = error.code;
      if (error.violation) this.violations.push(`${operation}: ${error.message}`);
      reply(error.status, JSON.stringify({ __type: error.code, message: error.message }));
    } finally {
      this.#notify();
    }
  }

  async #serve(api, request, body, reply, socket) {
    const { input, bytes } = parse(api, request.headers, body);
    const pending = this.fault?.(request, input, body);
    this.#notify();
    const fault = (await pending) || {};
    if (fault.delay) await sleep(fault.delay);
    if (fault.reset === "before") return socket.destroy();
    if (fault.stall === "before") return;
    if (fault.error) throw new Rejection(fault.error, fault.message ?? "Injected.", { status: fault.status });
    if (fault.status || "reply" in fault) return reply(fault.status ?? 200, fault.reply ?? "", fault.headers ?? {});

    const { settings, logGroups } = this;
    const refuse = (record, index) => {
      const code = fault.refuse?.(record, index);
      return code === true ? api.refusal : code;
    };
    const accept = (records) => {
      request.accepted = records.length;
      this.received += records.length;
      if (settings.onRecords) settings.onRecords(records, request);
      else this.records.push(...records);
    };
    const call = { settings, logGroups, now: this.#now(), region: request.region, bytes, refuse, accept };
    const text = api.operations[request.operation](input, call);
    if (fault.reset) socket.destroy();
    else if (!fault.stall) reply(200, text);
  }
}

function parse(api, headers, body) {
  must(headers["content-type"] === `application/x-amz-json-${api.json}`, "the content type is wrong");
  const encoding = headers["content-encoding"];
  must(!encoding || (encoding === "gzip" && api.takesGzip), "the content encoding is not taken");
  try {
    const json = encoding ? gunzipSync(body) : body;
    must(isUtf8(json), "it is not UTF-8");
    return { input: JSON.parse(json.toString()), bytes: json.length };
  } catch (error) {
    return must(false, `the body is not JSON: ${error.message}`);
  }
}
