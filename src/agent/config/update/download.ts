import { once } from "node:events";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { get } from "node:https";
import { addAbortSignal, type Readable } from "node:stream";
import { unlessAborted } from "../../../base/bounded-waits.js";
import { InputError, messageOf } from "../../../base/errors.js";
import type { CredentialContext } from "../../../sinks/aws/credentials/sources.js";
import { Network } from "../../../sinks/aws/http/network.js";
import { configuredProxy } from "../../../sinks/aws/http/proxy.js";
import { MAX_CONFIG_BYTES, tooLarge } from "../files.js";
import { type ConfigUpdateOptions, describeOrigin, originOf, type S3Object } from "./options.js";

const DEADLINE_MS = 60_000;
const MAX_REDIRECTS = 5;

async function readAll(stream: Readable, signal: AbortSignal): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let total = 0;
  for await (const chunk of addAbortSignal(signal, stream) as AsyncIterable<Buffer>) {
    total += chunk.length;
    if (total > MAX_CONFIG_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function fromFile(url: URL, signal: AbortSignal): Promise<Buffer> {
  if (!(await stat(url)).isFile()) throw new InputError("it is not a file", "correct Source");
  return readAll(createReadStream(url), signal);
}

async function fromWeb(url: URL, network: Network, signal: AbortSignal, redirects = 0): Promise<Buffer> {
  const socket = await network.connect(url, signal);
  try {
    const request = get(url, { createConnection: () => socket, defaultPort: 443, signal });
    // Once there is a reply, its stream reports the same errors.
    request.on("error", () => socket.destroy());
    const [reply] = (await once(request, "response")) as [IncomingMessage];
    const { statusCode = 0, headers } = reply;
    if (statusCode === 200) return await readAll(reply, signal);
    if (!headers.location || Math.floor(statusCode / 100) !== 3) {
      throw new InputError(`the server answered HTTP ${statusCode}`, "check Source, and that this machine may read it");
    }
    const next = new URL(headers.location, url);
    if (next.protocol !== "https:") throw new InputError("it redirects away from https", "serve it by https");
    if (redirects === MAX_REDIRECTS) throw new InputError("it redirects too often", "use the final URL");
    return await fromWeb(next, network, signal, redirects + 1);
  } finally {
    socket.destroy();
  }
}

async function fromS3(object: S3Object, options: ConfigUpdateOptions, context: CredentialContext, signal: AbortSignal) {
  const [{ GetObjectCommand }, { openS3 }] = await Promise.all([
    import("@aws-sdk/client-s3"),
    import("../../../sinks/aws/s3-client.js"),
  ]);
  const client = await openS3(options, context);
  try {
    const command = new GetObjectCommand({ Bucket: object.bucket, Key: object.key });
    const { Body } = await client.send(command, { abortSignal: signal });
    return await readAll(Body as Readable, signal);
  } finally {
    client.destroy();
  }
}

/** The bytes at `Source`, within the size limit of a config and a deadline. */
export async function download(options: ConfigUpdateOptions, context: CredentialContext, stop?: AbortSignal) {
  const origin = originOf(options.Source);
  const cancel = new AbortController();
  const { signal } = cancel;
  const abort = () => cancel.abort();
  const timer = setTimeout(abort, DEADLINE_MS);
  stop?.addEventListener("abort", abort);
  const fetch = () => {
    if (!(origin instanceof URL)) return fromS3(origin, options, context, signal);
    if (origin.protocol === "file:") return fromFile(origin, signal);
    return fromWeb(origin, new Network(options.CABundle, configuredProxy(options)), signal);
  };
  try {
    return await unlessAborted(fetch(), signal);
  } catch (cause) {
    const reason = signal.aborted ? `it took over ${DEADLINE_MS / 1000} s` : messageOf(cause);
    throw new Error(`cannot fetch ${describeOrigin(origin)}: ${reason}`, { cause });
  } finally {
    clearTimeout(timer);
    stop?.removeEventListener("abort", abort);
  }
}
