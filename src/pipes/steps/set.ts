import { text } from "../../contracts/options.js";
import { checkText, compileText } from "../../records/templates/decoration.js";
import { FIELD } from "./keys.js";
import { defineStep } from "./step.js";

export const setStep = defineStep({
  type: "Set",
  summary: "Adds or replaces a field.",
  options: {
    Field: text({ doc: `${FIELD}. Without it, the record's text is replaced.` }),
    Value: text({
      doc: "A template, as for `TextDecoration`. It gives text.",
      required: true,
      mayBeEmpty: true,
      example: "{ComputerName}",
      check: (template) => checkText(template, false),
    }),
  },
  effects: ({ Field, Value }) => ({ template: Value, adds: Field === undefined ? [] : [Field], editsFields: true }),
  async create({ Field, Value }, { log }) {
    const template = await compileText(Value, { ex: false, log });
    return (record) => {
      record.set(Field, template.render(record));
      return "changed";
    };
  },
});
