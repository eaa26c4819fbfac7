import type { IncomingMessage } from "node:http";
import { buffer } from "node:stream/consumers";
import type { Account } from "./account.js";
import type { Reply } from "./http/reply-parser.js";
import { SdkHandler } from "./http/sdk-handler.js";
import type { SdkClient, Service } from "./services.js";
import type { Headers } from "./signer.js";

type Middleware = (
  next: (args: { request: unknown }) => Promise<{ response: unknown }>,
) => (args: { request: unknown }) => Promise<{ response: unknown }>;

/** One of the SDK's commands, such as `new PutRecordsCommand(input)`. */
export interface Command<Output> {
  middlewareStack: object;
  resolveMiddleware(...args: never[]): (...args: never[]) => Promise<{ output: Output }>;
}

interface Exchange {
  headers: Headers;
  /** What to add to this machine's clock when signing. */
  skewMs: number;
  /** Sees the reply before the SDK does, and throws unless it is a success. */
  accept(reply: Reply): void;
}

/** An SDK client for one endpoint, with a component's credentials and network. It makes one attempt at each call. */
export class SdkCaller {
  #open = 0;
  #closed = false;

  private constructor(private readonly client: SdkClient) {}

  static async open(service: Service, account: Account, region: string, url: URL): Promise<SdkCaller> {
    const Client = await service.sdkClient();
    // The endpoint is settled, and the SDK refuses one beside FIPS or dual-stack.
    const place = { region, endpoint: url.href, useFipsEndpoint: false, useDualstackEndpoint: false };
    return new SdkCaller(new Client({ ...sdkBasics(account), ...place }));
  }

  async send<Output>(command: Command<Output>, exchange: Exchange, abortSignal: AbortSignal): Promise<Output> {
    const stack = command.middlewareStack as { add(middleware: Middleware, options: object): void };
    // A command may be sent a second time, with new credentials.
    stack.add(adding(exchange.headers), { step: "build", name: "ownHeaders", override: true });
    stack.add(judging(exchange.accept), { step: "deserialize", priority: "low", name: "ownVerdict", override: true });
    this.client.config.systemClockOffset = exchange.skewMs;
    this.#open++;
    try {
      return (await this.client.send(command as never, { abortSignal })) as Output;
    } finally {
      if (--this.#open === 0 && this.#closed) this.client.destroy();
    }
  }

  /** Calls that are open run to their end. */
  close(): void {
    this.#closed = true;
    if (this.#open === 0) this.client.destroy();
  }
}

/** The settings that every SDK client of a component has. */
export const sdkBasics = (account: Account) => ({
  // "memoized" keeps the SDK from caching them a second time, which would hide a refresh.
  credentials: Object.assign(() => account.credentials.get(), { memoized: true }),
  profile: account.options.ProfileName,
  requestHandler: new SdkHandler(account.network),
  maxAttempts: 1,
});

const adding =
  (headers: Headers): Middleware =>
  (next) =>
  (args) => {
    Object.assign((args.request as { headers: Headers }).headers, headers);
    return next(args);
  };

/** The SDK takes any 200 for a success, a portal's included, and quotes pages that it cannot read. */
const judging =
  (accept: Exchange["accept"]): Middleware =>
  (next) =>
  async (args) => {
    const result = await next(args);
    const response = result.response as { statusCode: number; headers: Headers; body: IncomingMessage | Buffer };
    const body = await buffer(response.body as IncomingMessage);
    response.body = body;
    accept({ status: response.statusCode, body, header: (name) => response.headers[name] });
    return result;
  };
