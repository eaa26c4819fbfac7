import { list, text } from "../../../contracts/options.js";
import { isDecimal } from "../numbers.js";
import { defineTest, type ValueTest } from "./test.js";

const QUOTE = 0x22;

/** A config's `true` arrives as "True". */
const isTruth = (text: string) => text === "True" || text === "False";

function oneOf(wanted: readonly string[]): ValueTest {
  const texts = new Set(wanted.flatMap((text) => (isTruth(text) ? [text, text.toLowerCase()] : text)));
  const lengths = new Set([...texts].map((text) => Buffer.byteLength(text)));
  // Long whole numbers are ids, which a double would round.
  const numbers = new Set(wanted.filter((text) => isDecimal(text) && !/\d{16}/.test(text)).map(Number));
  return (record, value) => {
    if (!value.isJson) return lengths.has(value.end - value.start) && texts.has(record.textOf(value));
    const text = record.textOf(value);
    if (record.bytes[value.start] === QUOTE) return texts.has(text);
    return texts.has(text === "null" ? "" : text) || numbers.has(Number(text));
  };
}

export const equals = defineTest<string>({
  option: text({ doc: "The value is this, in the same case. A number and its text are alike.", mayBeEmpty: true }),
  compile: (wanted) => oneOf([wanted]),
});

export const among = defineTest<readonly string[]>({
  option: list(text({ doc: "A value.", mayBeEmpty: true }))({ doc: "The value is one of these.", single: true }),
  compile: oneOf,
});
