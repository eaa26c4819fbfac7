import { compileCondition, condition } from "./conditions/index.js";
import { defineStep } from "./step.js";

export const keepStep = defineStep({
  type: "Keep",
  summary: "Passes on only the records that match.",
  options: { When: condition("The records to keep.", true) },
  testsItself: true,
  create({ When }) {
    const matches = compileCondition(When!);
    return (record) => (matches(record) ? "unchanged" : "discarded");
  },
});
