import { integer, text } from "../../contracts/options.js";
import { hashOf, mixed } from "./hash.js";
import { FIELD } from "./keys.js";
import { defineStep, type StepRecord } from "./step.js";

/** Of the value's text, so that every log and host chooses the same. */
function hashBy(record: StepRecord, field: string): number | undefined {
  const [value] = record.values(field);
  if (!value) return undefined;
  if (!value.isJson) return hashOf(record.bytes, value.start, value.end);
  const bytes = Buffer.from(record.textOf(value));
  return hashOf(bytes, 0, bytes.length);
}

export const sampleStep = defineStep({
  type: "Sample",
  summary: "Keeps a share of the records, and the same ones whenever they are read.",
  options: {
    OneIn: integer({
      doc: "10 keeps about a tenth.",
      required: true,
      min: 1,
      max: 1_000_000_000,
      example: 10,
      hint: "write 10 for a tenth, or 100 for 1%",
    }),
    By: text({ doc: `${FIELD}. Records that have the same value there are all kept, or none is.` }),
  },
  effects: ({ By }) => ({ reads: [By] }),
  create({ OneIn, By }, { ordinal }) {
    const limit = 2 ** 32 / OneIn;
    return (record) => {
      // Without the ordinal, a second sample would keep all that the first did.
      const hash = (By === undefined ? undefined : hashBy(record, By)) ?? mixed(record.hash() + ordinal);
      return hash < limit ? "unchanged" : "discarded";
    };
  },
});
