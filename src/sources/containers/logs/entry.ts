/**
 * One line of a container's log, in either of the two formats:
 *
 *   CRI     2024-03-05T10:11:12.123456789Z stdout F text       P in place of F: the text goes on in a later entry
 *   Docker  {"log":"text\n","stream":"stdout","time":"..."}    without the \n: the same
 */
export const STREAMS = ["stdout", "stderr"] as const;

const [SPACE, HYPHEN, COLON, OPEN_BRACE] = [0x20, 0x2d, 0x3a, 0x7b];
const [UPPER_F, UPPER_P, UPPER_T] = [0x46, 0x50, 0x54];
/** With no fraction and `Z`, and with nanoseconds and an offset. */
export const SHORTEST_TIME = 20;
const LONGEST_TIME = 35;
const TIME = /^\d{4}-\d\d-\d\dT[\d:.]{8,18}(Z|[+-]\d\d:\d\d)$/;
/** What lies between the time and the text: ` stdout F `. */
export const TAGS_BYTES = 10;

const wordOf = (text: string) => Buffer.from(text).readInt32LE();
const [STD, OUT, ERR] = [" std", "out ", "err "].map(wordOf);
const wordAt = (bytes: Buffer, at: number) =>
  bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24);

/** One object serves all the lines in a buffer. */
export class Entry {
  /** An index into `STREAMS`. */
  stream = 0;
  isPartial = false;
  /** The line is the time, `TAGS_BYTES`, and then the text. */
  isPlain = false;
  /** CRI only: where the text starts. */
  textStart = 0;
  #start = 0;
  #end = 0;
  #timeEnd = 0;
  #docker: { time: string; text: string } | undefined;

  constructor(readonly bytes: Buffer) {}

  /** False: the line is in neither format. */
  read(start: number, end: number): boolean {
    this.#start = start;
    this.#end = end;
    this.#docker = undefined;
    return this.bytes[start] === OPEN_BRACE ? this.#readDocker() : this.#readCri();
  }

  /** What comes before the text in a whole CRI entry. */
  header(): string {
    const time = this.#docker?.time ?? this.bytes.toString("latin1", this.#start, this.#timeEnd);
    return `${time} ${STREAMS[this.stream]} F `;
  }

  /** It may borrow the buffer. */
  text(): Buffer {
    return this.#docker ? Buffer.from(this.#docker.text) : this.bytes.subarray(this.textStart, this.#end);
  }

  #readCri(): boolean {
    const { bytes } = this;
    const [start, end] = [this.#start, this.#end];
    if (bytes[start + 4] !== HYPHEN || bytes[start + 10] !== UPPER_T) return false;
    let at = start + SHORTEST_TIME;
    while (at < start + LONGEST_TIME && bytes[at] !== SPACE) at++;
    const name = wordAt(bytes, at + 4);
    const tag = bytes[at + 8];
    if (at + 9 > end || wordAt(bytes, at) !== STD || (name !== OUT && name !== ERR)) return false;
    if (tag !== UPPER_F && tag !== UPPER_P) return false;
    this.#timeEnd = at;
    this.stream = name === OUT ? 0 : 1;
    this.isPartial = tag === UPPER_P;
    at += 9;
    // The format allows further tags, after colons.
    if (at < end && bytes[at] === COLON) while (at < end && bytes[at] !== SPACE) at++;
    this.textStart = Math.min(at + 1, end);
    this.isPlain = this.textStart === this.#timeEnd + TAGS_BYTES && bytes[at] === SPACE;
    return at === end || bytes[at] === SPACE;
  }

  #readDocker(): boolean {
    let members: Record<string, unknown>;
    try {
      members = JSON.parse(this.bytes.toString(undefined, this.#start, this.#end));
    } catch {
      return false;
    }
    const { log, stream, time } = members;
    if (typeof log !== "string" || typeof time !== "string" || !TIME.test(time)) return false;
    this.stream = stream === "stderr" ? 1 : 0;
    this.isPartial = !log.endsWith("\n");
    this.isPlain = false;
    this.#docker = { time, text: this.isPartial ? log : log.slice(0, log.endsWith("\r\n") ? -2 : -1) };
    return true;
  }
}
