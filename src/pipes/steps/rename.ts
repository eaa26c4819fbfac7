import { text } from "../../contracts/options.js";
import { fieldName } from "./keys.js";
import { defineStep } from "./step.js";

export const renameStep = defineStep({
  type: "Rename",
  summary: "Gives a field another name.",
  options: {
    Field: fieldName,
    To: text({ doc: "The new name. A field that has it already is replaced.", required: true, example: "status" }),
  },
  effects: ({ Field, To }) => ({ reads: [Field], adds: [To], drops: [Field], editsFields: true }),
  create:
    ({ Field, To }) =>
    (record) =>
      record.rename(Field, To) ? "changed" : "unchanged",
});
