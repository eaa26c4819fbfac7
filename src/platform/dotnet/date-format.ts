import { type DateLetter, type DateToken, dateTokens, FRACTION_DIGITS, MONTHS, WEEKDAYS } from "./date-tokens.js";
import { withoutTrailing } from "./digits.js";
import { clockOf, MINUTE_MS, offsetOf, TICKS_PER_MS, type Time, type TimeKind } from "./time.js";

const pad = (value: number, width: number) => String(value).padStart(width, "0");
const upToTwo = (value: number, count: number) => pad(value, Math.min(count, 2));
const nameOf = (name: string, count: number) => (count === 3 ? name.slice(0, 3) : name);

function offsetText(minutes: number, count: number): string {
  const hours = (minutes < 0 ? "-" : "+") + upToTwo(Math.floor(Math.abs(minutes) / 60), count);
  return count < 3 ? hours : `${hours}:${pad(Math.abs(minutes) % 60, 2)}`;
}

const PRINTERS: Record<Exclude<DateLetter, "s" | "f" | "F">, (clock: Date, count: number, time: Time) => string> = {
  y: (clock, count) => pad(count < 3 ? clock.getUTCFullYear() % 100 : clock.getUTCFullYear(), count),
  M: (clock, count) => (count < 3 ? pad(clock.getUTCMonth() + 1, count) : nameOf(MONTHS[clock.getUTCMonth()]!, count)),
  d: (clock, count) => (count < 3 ? pad(clock.getUTCDate(), count) : nameOf(WEEKDAYS[clock.getUTCDay()]!, count)),
  H: (clock, count) => upToTwo(clock.getUTCHours(), count),
  h: (clock, count) => upToTwo(clock.getUTCHours() % 12 || 12, count),
  m: (clock, count) => upToTwo(clock.getUTCMinutes(), count),
  t: (clock, count) => (clock.getUTCHours() < 12 ? "AM" : "PM").slice(0, count),
  z: (_, count, time) => offsetText(offsetOf(time), count),
  K: (_, __, time) => (time.kind === "local" ? offsetText(offsetOf(time), 3) : time.kind === "utc" ? "Z" : ""),
  g: () => "A.D.",
};

/** A token that changes within a minute. */
type FineToken = DateToken & { letter: "s" | "f" | "F" };

const isFine = (token: DateToken): token is FineToken =>
  token.letter === "s" || token.letter === "f" || token.letter === "F";

function fineText({ letter, count, dot }: FineToken, ms: number, ticks: number): string {
  if (letter === "s") return upToTwo(Math.floor(ms / 1000), count);
  const fraction = (ms % 1000) * TICKS_PER_MS + ticks;
  if (letter === "F" && fraction === 0) return "";
  const digits = pad(fraction, FRACTION_DIGITS).slice(0, count);
  if (letter === "f") return digits;
  const needed = withoutTrailing("0", digits);
  return dot && needed ? `.${needed}` : needed;
}

/** The text of one whole minute, cut where its seconds and fractions go. */
function piecesOf(tokens: DateToken[], time: Time): string[] {
  const clock = clockOf(time);
  const pieces = [""];
  for (const token of tokens) {
    if (isFine(token)) pieces.push("");
    else
      pieces[pieces.length - 1] += token.letter
        ? PRINTERS[token.letter as keyof typeof PRINTERS](clock, token.count, time)
        : token.literal;
  }
  return pieces;
}

/** Knows what a .NET format makes of a time, with en-US names. The calendar is consulted only when the minute changes. */
class MinuteText {
  /** What comes before, between and after the `fine` tokens. It is a new array for a new minute. */
  pieces: string[] = [];
  readonly fine: FineToken[];
  /** Of the time within its minute. */
  ms = 0;
  readonly #tokens: DateToken[];
  readonly #isUniversal: boolean;
  readonly #hasFraction: boolean;
  #minute = Number.NaN;
  #kind: TimeKind | undefined;
  #gap: number | undefined;
  /** What the text shows of the time within the minute. */
  #part = -1;

  constructor(format: string) {
    this.#tokens = dateTokens(format);
    this.#isUniversal = format === "U";
    this.fine = this.#tokens.filter(isFine);
    this.#hasFraction = this.fine.some(({ letter }) => letter !== "s");
  }

  /** False: the text is that of the last time. */
  moveTo(time: Time): boolean {
    const minute = Math.floor(time.epochMs / MINUTE_MS);
    this.ms = (time.epochMs - minute * MINUTE_MS) | 0;
    const part = this.#hasFraction ? this.ms * TICKS_PER_MS + time.ticks : this.fine.length && (this.ms / 1000) | 0;
    if (minute !== this.#minute || time.kind !== this.#kind || time.gapOffset !== this.#gap) {
      this.pieces = piecesOf(this.#tokens, this.#isUniversal ? { ...time, kind: "utc" } : time);
      this.#minute = minute;
      this.#kind = time.kind;
      this.#gap = time.gapOffset;
    } else if (part === this.#part) return false;
    this.#part = part;
    return true;
  }
}

export function compileDateFormat(format: string): (time: Time) => string {
  const minute = new MinuteText(format);
  let text = "";
  return (time) => {
    if (!minute.moveTo(time)) return text;
    const { pieces, fine, ms } = minute;
    text = pieces[0]!;
    for (let index = 0; index < fine.length; index++)
      text += fineText(fine[index]!, ms, time.ticks) + pieces[index + 1];
    return text;
  };
}

/** `fineText` as bytes. Returns their end. */
function writeFine({ letter, count, dot }: FineToken, ms: number, ticks: number, bytes: Buffer, start: number): number {
  let value = letter === "s" ? (ms / 1000) | 0 : ((ms % 1000) * TICKS_PER_MS + ticks) | 0;
  let digits = letter !== "s" ? FRACTION_DIGITS : count > 1 || value > 9 ? 2 : 1;
  if (letter !== "s") {
    for (; digits > count || (letter === "F" && digits > 0 && value % 10 === 0); digits--) value = (value / 10) | 0;
  }
  let at = start;
  if (letter === "F" && dot && digits > 0) bytes[at++] = 0x2e;
  for (let place = digits - 1; place >= 0; place--, value = (value / 10) | 0) bytes[at + place] = 0x30 + (value % 10);
  return at + digits;
}

/** The same text as UTF-8. */
export class DateBytes extends MinuteText {
  /** No text of the current minute is longer. */
  most = 0;
  #of: string[] = [];
  #encoded: Buffer[] = [];

  override moveTo(time: Time): boolean {
    const isNew = super.moveTo(time);
    if (this.pieces !== this.#of) {
      this.#of = this.pieces;
      this.#encoded = this.pieces.map((piece) => Buffer.from(piece));
      this.most = this.#encoded.reduce((sum, { length }) => sum + length + FRACTION_DIGITS + 1, 0);
    }
    return isNew;
  }

  /** Writes the time that it was last moved to, and returns the end. */
  write({ ticks }: Time, bytes: Buffer, start: number): number {
    let at = start;
    for (let index = 0; index < this.#encoded.length; index++) {
      if (index > 0) at = writeFine(this.fine[index - 1]!, this.ms, ticks, bytes, at);
      const piece = this.#encoded[index]!;
      for (let each = 0; each < piece.length; each++) bytes[at++] = piece[each]!;
    }
    return at;
  }
}
