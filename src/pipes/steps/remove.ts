import { fieldNames } from "./keys.js";
import { defineStep } from "./step.js";

export const removeStep = defineStep({
  type: "Remove",
  summary: "Removes fields, and their values from the text.",
  options: {
    Fields: fieldNames({ doc: "The fields to remove.", required: true, single: true, example: ["cs(Cookie)"] }),
  },
  effects: ({ Fields }) => ({ reads: Fields, drops: Fields, editsFields: true, hides: Fields }),
  create:
    ({ Fields }) =>
    (record) => {
      let isChanged = false;
      for (const field of Fields) if (record.remove(field)) isChanged = true;
      return isChanged ? "changed" : "unchanged";
    },
});
