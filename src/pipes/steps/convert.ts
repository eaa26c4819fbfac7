import { choice } from "../../contracts/options.js";
import { UnparsableRecord } from "../../contracts/parser.js";
import { fieldNames } from "./keys.js";
import { isDecimal, wholeNumberIn } from "./numbers.js";
import { defineStep, type Span, type StepRecord } from "./step.js";

const [QUOTE, ZERO] = [0x22, 0x30];
const TRUE = /^(true|yes|on|1)$/i;
const FALSE = /^(false|no|off|0)$/i;

/** Each gives JSON. A number keeps all its digits. */
const CONVERSIONS = {
  number: (text: string) =>
    isDecimal(text) &&
    text.replace(/^(?:\+|(-))?0*(?=\d|(\.))/, (_, sign = "", dot) => sign + (dot ? "0" : "")).replace(/\.(?!\d)/, ""),
  boolean: (text: string) => (TRUE.test(text) ? "true" : FALSE.test(text) && "false"),
};

const isPlainNumber = (bytes: Buffer, value: Span) =>
  wholeNumberIn(bytes, value) >= 0 && (bytes[value.start] !== ZERO || value.end - value.start === 1);

export const convertStep = defineStep({
  type: "Convert",
  summary: 'Gives fields a type, so that JSON has `200` and not `"200"`. An empty value or `-` becomes null.',
  options: {
    Fields: fieldNames({ doc: "The fields to convert.", required: true, single: true, example: ["sc-status"] }),
    To: choice(
      "number",
      "boolean",
    )({ doc: "A boolean is read from true, yes, on, 1 and their opposites.", required: true }),
  },
  effects: ({ Fields }) => ({ reads: Fields, editsFields: true }),
  create({ Fields, To }) {
    let record: StepRecord;
    const converters = Fields.map((field) => (value: Span) => {
      if (To === "number" && isPlainNumber(record.bytes, value)) return !value.isJson;
      const written = record.textOf(value);
      const text = written.trim();
      const isBare = value.isJson && record.bytes[value.start] !== QUOTE;
      const json = text === "" || text === "-" || (isBare && text === "null") ? "null" : CONVERSIONS[To](text);
      if (!json) throw new UnparsableRecord(`the field "${field}" is not a ${To}`);
      return json === written && (isBare || !value.isJson) ? !isBare : json;
    });
    return (next) => {
      record = next;
      let isChanged = false;
      for (let at = 0; at < Fields.length; at++) if (record.retype(Fields[at]!, converters[at]!)) isChanged = true;
      return isChanged ? "changed" : "unchanged";
    };
  },
});
