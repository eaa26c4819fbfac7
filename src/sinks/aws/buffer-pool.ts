/** Free bytes before each buffer, where the HTTP head goes: head and body then leave in one write, uncopied. */
const HEADROOM = 4096;
const GRAIN = 16 << 10;
/** A buffer that nobody has wanted for between one and two of these is let go. */
const IDLE_MS = 5000;

const pooled = new WeakSet<ArrayBufferLike>();

/** Memory for request bodies. It grows to what is in flight at once, and empties when the sink falls quiet. */
export class BufferPool {
  #recent: ArrayBufferLike[] = [];
  #older: ArrayBufferLike[] = [];
  #timer: NodeJS.Timeout | undefined;

  /** Exactly `bytes` long, with leftover content. */
  take(bytes: number): Buffer {
    let memory = this.#recent.pop() ?? this.#older.pop();
    if (!memory || memory.byteLength < HEADROOM + bytes) {
      memory = Buffer.allocUnsafeSlow(HEADROOM + Math.ceil((bytes * 1.1) / GRAIN) * GRAIN).buffer;
      pooled.add(memory);
    }
    return Buffer.from(memory, HEADROOM, bytes);
  }

  /** Takes back a buffer, or any view of one, once its request has settled. */
  give(buffer: Uint8Array): void {
    this.#recent.push(buffer.buffer);
    this.#timer ??= setTimeout(() => this.#age(), IDLE_MS).unref();
  }

  #age(): void {
    this.#older = this.#recent;
    this.#recent = [];
    if (this.#older.length > 0) this.#timer?.refresh();
    else this.#timer = undefined;
  }
}

/** `head`, which is ASCII, and `body` as one run of bytes. A body that starts a pool's buffer is not copied. */
export function withHead(head: string, body: Uint8Array): Buffer {
  if (body.byteOffset !== HEADROOM || head.length > HEADROOM || !pooled.has(body.buffer)) {
    return Buffer.concat([Buffer.from(head, "latin1"), body]);
  }
  const message = Buffer.from(body.buffer, HEADROOM - head.length, head.length + body.length);
  message.write(head, "latin1");
  return message;
}
