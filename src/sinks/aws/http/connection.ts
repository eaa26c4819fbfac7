import type { Socket } from "node:net";
import type { Network } from "./network.js";
import { type Reply, ReplyParser } from "./reply-parser.js";

/** TLS keeps an encrypted copy of all that it is handed, so a large request goes a slice at a time. */
const SLICE_BYTES = 256 << 10;

/** Every connection of the thread reads into this; its parser takes the bytes at once. */
const readBuffer = Buffer.allocUnsafeSlow(64 << 10);

/** The connection ended before any byte of a reply. On one that had been idle, that is routine. */
export class ClosedBeforeReply extends Error {}

interface Exchange {
  answer(reply: Reply): void;
  fail(error: unknown): void;
}

/** One HTTP/1.1 connection, with one request at a time. */
export class Connection {
  /** When its last reply came, by `performance.now()`. */
  idleSince = 0;
  readonly #parser = new ReplyParser();
  #socket!: Socket;
  #exchange: Exchange | undefined;
  #writing = false;

  static async open(network: Network, url: URL, signal: AbortSignal): Promise<Connection> {
    const connection = new Connection();
    const callback = (length: number) => {
      connection.#receive(readBuffer, length);
      return true;
    };
    connection.#socket = (await network.connect(url, signal, { buffer: readBuffer, callback }))
      // A tunnelled socket ignores `onread`.
      .on("data", (chunk: Buffer) => connection.#receive(chunk, chunk.length))
      .on("error", (error) => connection.#lose(error.message))
      .on("end", () => connection.#lose("the server closed the connection", connection.#parser.end()))
      .on("close", () => connection.#lose("the connection was closed"));
    return connection;
  }

  get closed(): boolean {
    return this.#socket.destroyed;
  }

  /** Sends a whole request. Once this settles, `message` may be overwritten. */
  exchange<T>(message: Buffer, signal: AbortSignal, read: (reply: Reply) => T): Promise<T> {
    return new Promise((resolve, reject) => {
      const abort = () => this.#fail(signal.reason);
      const fail = (error: unknown) => {
        signal.removeEventListener("abort", abort);
        reject(error);
      };
      const answer = (reply: Reply) => {
        signal.removeEventListener("abort", abort);
        try {
          resolve(read(reply));
        } catch (error) {
          reject(error);
        }
      };
      this.#exchange = { answer, fail };
      if (signal.aborted) return abort();
      signal.addEventListener("abort", abort);
      this.#socket.ref();
      this.#write(message, 0);
    });
  }

  close(): void {
    this.#fail(new Error("the client was closed"));
  }

  #write(message: Buffer, at: number): void {
    const end = at + SLICE_BYTES;
    this.#writing = end < message.length;
    if (!this.#writing) this.#socket.write(at === 0 ? message : message.subarray(at));
    else {
      this.#socket.write(message.subarray(at, end), (error) => {
        if (!error && !this.closed) this.#write(message, end);
      });
    }
  }

  #receive(chunk: Buffer, length: number): void {
    try {
      if (!this.#exchange) throw new Error("the server spoke unasked");
      const reply = this.#parser.push(chunk, length);
      if (reply) this.#answer(reply);
    } catch (error) {
      this.#fail(error);
    }
  }

  #answer(reply: Reply): void {
    const exchange = this.#exchange;
    this.#exchange = undefined;
    this.idleSince = performance.now();
    // A refusal can come before the request is all written; the rest of it would then be taken for the next request.
    const cutShort = this.#writing || (reply.status !== 200 && this.#socket.writableLength > 0);
    if (this.#parser.reusable && !cutShort) this.#socket.unref();
    else this.#socket.destroy();
    exchange?.answer(reply);
  }

  #lose(cause: string, lastReply?: Reply): void {
    if (lastReply) this.#answer(lastReply);
    else if (this.#exchange && this.#parser.started) this.#fail(new Error(`the reply was cut short: ${cause}`));
    else this.#fail(new ClosedBeforeReply(cause));
  }

  #fail(error: unknown): void {
    const exchange = this.#exchange;
    this.#exchange = undefined;
    this.#socket.destroy();
    exchange?.fail(error);
  }
}
