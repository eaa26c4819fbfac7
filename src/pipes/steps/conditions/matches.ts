import { text } from "../../../contracts/options.js";
import { compileRegex } from "../../../platform/dotnet/regex.js";
import { defineTest } from "./test.js";

const compiled = (pattern: string) => compileRegex(pattern, { explicitCapture: true, testOnly: true });

export const matches = defineTest<string>({
  option: text({ doc: "This .NET regular expression is found in the value.", check: compiled }),
  compile(pattern) {
    const regex = compiled(pattern);
    return (record, value) => regex.test(record.textOf(value));
  },
});
