import type { IncomingMessage } from "node:http";
import { buffer } from "node:stream/consumers";
import type { Clue, FailureKind } from "../../contracts/destination.js";
import type { Credentials } from "./credentials/cache.js";
import { transportError } from "./errors.js";
import { Network } from "./http/network.js";
import { SdkHandler } from "./http/sdk-handler.js";
import * as services from "./services.js";
import type { Headers } from "./signer.js";

// These are plain data, as a caller may live in a thread of its own.

export interface SdkSetup {
  serviceId: string;
  region: string;
  endpoint: string;
  caBundle: string | undefined;
  proxy: string | undefined;
}

export interface SdkRequest {
  /** Such as "PutRecords", for `PutRecordsCommand`. */
  operation: string;
  input: object;
  headers: Headers;
  identity: Credentials;
  /** What to add to this machine's clock when signing. */
  skewMs: number;
  /** Begins error messages. */
  place: string;
}

interface RawReply {
  status: number;
  headers: Headers;
  body: Uint8Array;
}

/**
 * The reply comes as it was, to be judged like any other: the SDK takes any 200 for a success, a portal's included.
 * `output` is what the SDK made of it, if it was a success that it could read.
 */
export type SdkResult =
  { reply: RawReply; output: unknown } | { failure: { kind: FailureKind; message: string; clue: Clue | undefined } };

export interface SdkCaller {
  send(request: SdkRequest, signal?: AbortSignal): Promise<SdkResult>;
  /** Calls that are open run to their end. */
  close(): void;
}

type Handler = (args: { request: { headers: Headers } }) => Promise<{ response: unknown }>;
type Command = { middlewareStack: { add(middleware: (next: Handler) => Handler, options: object): void } };

/** An SDK client for one endpoint, in this thread. It makes one attempt at each call. */
export async function openSdkCaller({ serviceId, region, endpoint, caBundle, proxy }: SdkSetup): Promise<SdkCaller> {
  const service = Object.values(services).find(({ id }) => id === serviceId)!;
  const { Client, commands } = await service.sdk();
  let identity: Credentials;
  const client = new Client({
    ...sdkBasics(async () => identity, new Network(caBundle, proxy ? new URL(proxy) : undefined)),
    // The endpoint is settled, and the SDK refuses one beside FIPS or dual-stack.
    ...{ region, endpoint, useFipsEndpoint: false, useDualstackEndpoint: false },
  });
  let open = 0;
  let closed = false;

  async function send(request: SdkRequest, abortSignal?: AbortSignal): Promise<SdkResult> {
    const Kind = (commands as Record<string, new (input: object) => Command>)[`${request.operation}Command`]!;
    const command = new Kind(request.input);
    let reply: RawReply | undefined;
    const addHeaders =
      (next: Handler): Handler =>
      (args) => {
        Object.assign(args.request.headers, request.headers);
        return next(args);
      };
    const keepReply =
      (next: Handler): Handler =>
      async (args) => {
        const result = await next(args);
        const response = result.response as { statusCode: number; headers: Headers; body: IncomingMessage | Buffer };
        response.body = await buffer(response.body as IncomingMessage);
        reply = { status: response.statusCode, headers: response.headers, body: response.body };
        return result;
      };
    command.middlewareStack.add(addHeaders, { step: "build" });
    command.middlewareStack.add(keepReply, { step: "deserialize", priority: "low" });
    identity = { ...request.identity };
    client.config.systemClockOffset = request.skewMs;
    open++;
    try {
      const output = await client.send(command as never, { abortSignal });
      return { reply: reply!, output };
    } catch (error) {
      if (reply) return { reply, output: undefined };
      const { kind, message, clue } = transportError(request.place, error);
      return { failure: { kind, message, clue } };
    } finally {
      if (--open === 0 && closed) client.destroy();
    }
  }

  function close(): void {
    closed = true;
    if (open === 0) client.destroy();
  }

  return { send, close };
}

/** The settings that every SDK client has. */
export const sdkBasics = (credentials: () => Promise<Credentials>, network: Network) => ({
  // "memoized" keeps the SDK from caching them a second time, which would hide a refresh.
  credentials: Object.assign(credentials, { memoized: true }),
  requestHandler: new SdkHandler(network),
  maxAttempts: 1,
});
