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

/** Prints times in a .NET format, with en-US names. The calendar is consulted only when the minute changes. */
export function compileDateFormat(format: string): (time: Time) => string {
  const tokens = dateTokens(format);
  const fine = tokens.filter(isFine);
  const hasFraction = fine.some(({ letter }) => letter !== "s");
  let knownMinute = Number.NaN;
  let knownKind: TimeKind | undefined;
  let knownGap: number | undefined;
  /** What the text shows of the time within the minute. */
  let knownPart = -1;
  let pieces: string[] = [];
  let text = "";
  return (time) => {
    const minute = Math.floor(time.epochMs / MINUTE_MS);
    const ms = Math.floor(time.epochMs - minute * MINUTE_MS);
    const part = hasFraction ? ms * TICKS_PER_MS + time.ticks : fine.length && Math.floor(ms / 1000);
    if (minute !== knownMinute || time.kind !== knownKind || time.gapOffset !== knownGap) {
      pieces = piecesOf(tokens, format === "U" ? { ...time, kind: "utc" } : time);
      knownMinute = minute;
      knownKind = time.kind;
      knownGap = time.gapOffset;
    } else if (part === knownPart) return text;
    knownPart = part;
    text = pieces[0]!;
    for (let index = 0; index < fine.length; index++)
      text += fineText(fine[index]!, ms, time.ticks) + pieces[index + 1];
    return text;
  };
}
