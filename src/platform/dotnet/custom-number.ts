import { takeLiteral } from "./date-tokens.js";
import { type Digits, exponentText, rounded, scaled, sidesOf } from "./digits.js";
import { Scanner } from "./scanner.js";

type Part =
  | { literal: string }
  /** A digit's place: 0 is the units, 1 the tens, -1 the tenths. */
  | { place: number }
  | { point: true }
  | { letter: string; plus: string; width: number };

/** One of the up to three parts of a format that ";" separates: for positive numbers, negative ones, and zero. */
interface Section {
  parts: Part[];
  /** The placeholders before and after the point, such as "##0". */
  whole: string;
  fraction: string;
  grouped: boolean;
  /** The power of ten that "%", "‰" and trailing commas multiply by. */
  power: number;
}

function readSection(scanner: Scanner): Section {
  const section: Section = { parts: [], whole: "", fraction: "", grouped: false, power: 0 };
  const { parts } = section;
  const wholeParts: { place: number }[] = [];
  let pastPoint = false;
  let commas = 0;
  while (!scanner.done && !scanner.skip(";")) {
    const [symbol, letter, sign, zeros] = scanner.take(/[0#.,%\u2030]|([eE])([+-]?)(0+)/y) ?? [];
    if (!symbol) parts.push({ literal: takeLiteral(scanner) ?? scanner.take(/.(.*)/sy)![1]! });
    else if (letter) parts.push({ letter, plus: sign === "+" ? sign : "", width: zeros!.length });
    else if (symbol === ",") commas += section.whole && !pastPoint ? 1 : 0;
    else if (symbol === ".") {
      if (!pastPoint) parts.push({ point: true });
      pastPoint = true;
    } else if (symbol === "%" || symbol === "‰") {
      section.power += symbol === "%" ? 2 : 3;
      parts.push({ literal: symbol });
    } else if (pastPoint) {
      section.fraction += symbol;
      parts.push({ place: -section.fraction.length });
    } else {
      section.grouped ||= commas > 0;
      commas = 0;
      section.whole += symbol;
      wholeParts.push({ place: 0 });
      parts.push(wholeParts.at(-1)!);
    }
  }
  for (const [place, part] of wholeParts.reverse().entries()) part.place = place;
  section.power -= 3 * commas;
  return section;
}

/** Scales and rounds `number` as the section asks. */
function fit(section: Section, number: Digits): { shown: Digits; exponent: number } {
  const value = scaled(number, section.power);
  const places = section.fraction.length;
  if (!section.parts.some((part) => "letter" in part))
    return { shown: rounded(value, value.point + places), exponent: 0 };
  const kept = rounded(value, section.whole.length + places);
  const exponent = kept.digits ? kept.point - section.whole.length : 0;
  return { shown: scaled(kept, -exponent), exponent };
}

function print(section: Section, number: Digits): string {
  const { shown, exponent } = fit(section, number);
  const sides = sidesOf(shown);
  const whole = sides[0].padStart(section.whole.replace(/^#+/, "").length, "0");
  const fraction = sides[1].padEnd(section.fraction.lastIndexOf("0") + 1, "0");
  let unwritten = whole.length;
  /** The whole digits that are still due, down to `place`: the first placeholder takes all that have none. */
  function downTo(place: number): string {
    let text = "";
    while (unwritten > place) {
      text += whole.at(-unwritten--);
      if (section.grouped && unwritten > 0 && unwritten % 3 === 0) text += ",";
    }
    return text;
  }
  const texts = section.parts.map((part) => {
    if ("literal" in part) return part.literal;
    if ("point" in part) return downTo(0) + (fraction ? "." : "");
    if ("letter" in part) return part.letter + exponentText(exponent, part.width, part.plus);
    return part.place < 0 ? fraction.charAt(-part.place - 1) : downTo(part.place);
  });
  return texts.join("");
}

/** Compiles a .NET custom number format, such as "#,##0.00;(#,##0.00)". */
export function compileCustomNumber(format: string): (number: Digits) => string {
  const scanner = new Scanner(format);
  const positive = readSection(scanner);
  const [negative, zero] = [readSection(scanner), readSection(scanner)].map((each) =>
    each.parts.length > 0 ? each : positive,
  );
  return (number) => {
    const section = number.negative ? negative! : positive;
    if (!fit(section, number).shown.digits) return print(zero!, { negative: false, digits: "", point: 0 });
    return (number.negative && section === positive ? "-" : "") + print(section, number);
  };
}
