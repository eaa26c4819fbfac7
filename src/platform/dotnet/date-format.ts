import { type DateLetter, type DateToken, dateTokens, FRACTION_DIGITS, MONTHS, WEEKDAYS } from "./date-tokens.js";
import { withoutTrailing } from "./digits.js";
import { clockOf, offsetOf, TICKS_PER_MS, type Time, type TimeKind } from "./time.js";

const pad = (value: number, width: number) => String(value).padStart(width, "0");
const upToTwo = (value: number, count: number) => pad(value, Math.min(count, 2));
const nameOf = (name: string, count: number) => (count === 3 ? name.slice(0, 3) : name);

function offsetText(minutes: number, count: number): string {
  const hours = (minutes < 0 ? "-" : "+") + upToTwo(Math.floor(Math.abs(minutes) / 60), count);
  return count < 3 ? hours : `${hours}:${pad(Math.abs(minutes) % 60, 2)}`;
}

const PRINTERS: Record<Exclude<DateLetter, "f" | "F">, (clock: Date, count: number, time: Time) => string> = {
  y: (clock, count) => pad(count < 3 ? clock.getUTCFullYear() % 100 : clock.getUTCFullYear(), count),
  M: (clock, count) => (count < 3 ? pad(clock.getUTCMonth() + 1, count) : nameOf(MONTHS[clock.getUTCMonth()]!, count)),
  d: (clock, count) => (count < 3 ? pad(clock.getUTCDate(), count) : nameOf(WEEKDAYS[clock.getUTCDay()]!, count)),
  H: (clock, count) => upToTwo(clock.getUTCHours(), count),
  h: (clock, count) => upToTwo(clock.getUTCHours() % 12 || 12, count),
  m: (clock, count) => upToTwo(clock.getUTCMinutes(), count),
  s: (clock, count) => upToTwo(clock.getUTCSeconds(), count),
  t: (clock, count) => (clock.getUTCHours() < 12 ? "AM" : "PM").slice(0, count),
  z: (_, count, time) => offsetText(offsetOf(time), count),
  K: (_, __, time) => (time.kind === "local" ? offsetText(offsetOf(time), 3) : time.kind === "utc" ? "Z" : ""),
  g: () => "A.D.",
};

type FractionToken = DateToken & { letter: DateLetter };

function fractionText({ letter, count, dot }: FractionToken, fraction: number): string {
  const digits = pad(fraction, FRACTION_DIGITS).slice(0, count);
  if (letter === "f") return digits;
  const needed = withoutTrailing("0", digits);
  return dot && needed ? `.${needed}` : needed;
}

/** The text of one whole second, cut where its fractions go. */
function piecesOf(tokens: DateToken[], time: Time): string[] {
  const clock = clockOf(time);
  const pieces = [""];
  for (const token of tokens) {
    if (token.letter === "f" || token.letter === "F") pieces.push("");
    else pieces[pieces.length - 1] += token.letter ? PRINTERS[token.letter](clock, token.count, time) : token.literal;
  }
  return pieces;
}

/** Prints times in a .NET format, with en-US names. The calendar is consulted only when the second changes. */
export function compileDateFormat(format: string): (time: Time) => string {
  const tokens = dateTokens(format);
  const fractions = tokens.filter((token): token is FractionToken => token.letter === "f" || token.letter === "F");
  let knownSecond = Number.NaN;
  let knownKind: TimeKind | undefined;
  let knownGap: number | undefined;
  let pieces: string[] = [];
  return (time) => {
    const second = Math.floor(time.epochMs / 1000);
    if (second !== knownSecond || time.kind !== knownKind || time.gapOffset !== knownGap) {
      pieces = piecesOf(tokens, format === "U" ? { ...time, kind: "utc" } : time);
      knownSecond = second;
      knownKind = time.kind;
      knownGap = time.gapOffset;
    }
    let text = pieces[0]!;
    for (let index = 0; index < fractions.length; index++) {
      const fraction = Math.floor(time.epochMs - second * 1000) * TICKS_PER_MS + time.ticks;
      text += fractionText(fractions[index]!, fraction) + pieces[index + 1];
    }
    return text;
  };
}
