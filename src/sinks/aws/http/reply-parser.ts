/** An HTTP reply. `body` is borrowed: it is valid only until the callback that received it returns. */
export interface Reply {
  status: number;
  body: Buffer;
  /** By lower-case name. */
  header(name: string): string | undefined;
}

const MAX_HEAD_BYTES = 64 << 10;
const MAX_REPLY_BYTES = 4 << 20;
const CRLF = Buffer.from("\r\n");
const BLANK_LINE = Buffer.from("\r\n\r\n");

class Head {
  readonly status: number;
  readonly keepAlive: boolean;
  readonly chunked: boolean;
  /** Undefined when the body is chunked, or ends with the connection. */
  readonly length: number | undefined;
  readonly #text: string;
  readonly #lower: string;

  /** `text` ends with the line end of its last header. */
  constructor(text: string) {
    const match = /^HTTP\/1\.([01]) (\d{3})\b/.exec(text);
    if (!match) throw new Error("the reply is not HTTP/1.1");
    this.#text = text;
    this.#lower = text.toLowerCase();
    this.status = Number(match[2]);
    this.keepAlive = match[1] === "1" && !/close/i.test(this.header("connection") ?? "");
    const bodiless = this.status < 200 || this.status === 204 || this.status === 304;
    this.chunked = !bodiless && /chunked$/i.test(this.header("transfer-encoding") ?? "");
    const length = bodiless ? "0" : this.header("content-length");
    if (length !== undefined && !/^\d+$/.test(length)) throw new Error("the reply has a malformed length");
    this.length = this.chunked || length === undefined ? undefined : Number(length);
  }

  readonly header = (name: string): string | undefined => {
    const at = this.#lower.indexOf(`\r\n${name}:`);
    return at < 0 ? undefined : this.#text.slice(at + name.length + 3, this.#text.indexOf("\r\n", at + 2)).trim();
  };
}

/** Reads one HTTP/1.1 reply after another into one buffer. Throws on anything malformed or over 4 MiB. */
export class ReplyParser {
  /** Whether the connection can carry another request after the last reply. */
  reusable = false;
  #buffer = Buffer.alloc(0);
  #filled = 0;
  #head: Head | undefined;
  /** The first byte not yet understood. */
  #at = 0;
  #bodyStart = 0;
  #bodyEnd = 0;

  /** Whether any byte of the awaited reply has come. */
  get started(): boolean {
    return this.#filled > 0;
  }

  /** Returns the reply when `chunk` completes it. */
  push(chunk: Buffer, length = chunk.length): Reply | undefined {
    this.#append(chunk, length);
    const bytes = this.#buffer.subarray(0, this.#filled);
    const head = this.#head ?? this.#readHead(bytes);
    if (!head) return undefined;
    if (head.chunked) return this.#readChunks(bytes) ? this.#finish(head) : undefined;
    if (head.length === undefined || bytes.length < this.#bodyStart + head.length) return undefined;
    this.#at = this.#bodyEnd = this.#bodyStart + head.length;
    return this.#finish(head);
  }

  /** The server closed the connection. Returns the reply if that is how its body ends. */
  end(): Reply | undefined {
    const head = this.#head;
    if (!head || head.chunked || head.length !== undefined) return undefined;
    this.#bodyEnd = this.#filled;
    return this.#finish(head, false);
  }

  #append(chunk: Buffer, length: number): void {
    const filled = this.#filled + length;
    if (filled > MAX_REPLY_BYTES) throw new Error("the reply is over 4 MiB");
    if (filled > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(filled, this.#buffer.length * 2));
      this.#buffer.copy(larger, 0, 0, this.#filled);
      this.#buffer = larger;
    }
    chunk.copy(this.#buffer, this.#filled, 0, length);
    this.#filled = filled;
  }

  /** Passes over interim replies, such as "100 Continue". */
  #readHead(bytes: Buffer): Head | undefined {
    while (!this.#head) {
      const end = bytes.indexOf(BLANK_LINE, this.#at);
      if (end < 0) {
        if (bytes.length > MAX_HEAD_BYTES) throw new Error("the reply's head is over 64 KiB");
        return undefined;
      }
      const head = new Head(bytes.toString("latin1", this.#at, end + CRLF.length));
      this.#at = this.#bodyStart = this.#bodyEnd = end + BLANK_LINE.length;
      if (head.status >= 200) this.#head = head;
    }
    return this.#head;
  }

  /** Moves each whole chunk down to the end of the body. True once the last one and its trailers are in. */
  #readChunks(bytes: Buffer): boolean {
    for (;;) {
      const lineEnd = bytes.indexOf(CRLF, this.#at);
      if (lineEnd < 0) return false;
      const size = Number.parseInt(bytes.toString("latin1", this.#at, lineEnd), 16);
      if (!(size >= 0)) throw new Error("the reply has a malformed chunk");
      if (size === 0) {
        const end = bytes.indexOf(BLANK_LINE, lineEnd);
        if (end >= 0) this.#at = end + BLANK_LINE.length;
        return end >= 0;
      }
      const start = lineEnd + CRLF.length;
      if (start + size + CRLF.length > bytes.length) return false;
      bytes.copyWithin(this.#bodyEnd, start, start + size);
      this.#bodyEnd += size;
      this.#at = start + size + CRLF.length;
    }
  }

  #finish(head: Head, open = true): Reply {
    this.reusable = open && head.keepAlive && this.#at === this.#filled;
    this.#head = undefined;
    this.#at = this.#filled = 0;
    return { status: head.status, header: head.header, body: this.#buffer.subarray(this.#bodyStart, this.#bodyEnd) };
  }
}
