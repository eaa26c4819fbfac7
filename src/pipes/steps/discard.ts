import { condition } from "./conditions/index.js";
import { defineStep } from "./step.js";

export const discardStep = defineStep({
  type: "Discard",
  summary: "Passes on all but the records that match.",
  options: { When: condition("The records to discard.", true) },
  create: () => () => "discarded",
});
