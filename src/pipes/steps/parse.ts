import { attempt } from "../../contracts/attempt.js";
import { choice, text } from "../../contracts/options.js";
import { UnparsableRecord } from "../../contracts/parser.js";
import { compileRegex } from "../../platform/dotnet/regex.js";
import { keyValues } from "./key-values.js";
import { FIELD } from "./keys.js";
import { Decoded } from "./offsets.js";
import { defineStep, type Extractor } from "./step.js";

const compiled = (pattern: string) => compileRegex(pattern, { offsets: true });

function groupsOf(pattern: string): Extractor {
  const regex = compiled(pattern);
  return (bytes, start, end) => {
    const value = new Decoded(bytes, start, end);
    const match = regex.match(value.text);
    if (!match) throw new UnparsableRecord("the Pattern does not match");
    return regex.names.flatMap((name, place) => {
      const span = match.span(place);
      return span ? { name, start: value.addressOf(span[0]), end: value.addressOf(span[1]) } : [];
    });
  };
}

export const parseStep = defineStep({
  type: "Parse",
  summary: "Adds the fields that it finds in a value.",
  options: {
    Field: text({ doc: `${FIELD}. Without it, the record's text is parsed.` }),
    As: choice(
      "json",
      "keyvalue",
      "regex",
    )({ doc: 'An object, pairs such as `a=1 b="x y"`, or `Pattern`.', required: true }),
    Pattern: text({ doc: "A .NET regular expression. Each named group is a field." }),
  },
  check({ As, Pattern }, findings) {
    const example = '"took (?<ms>[0-9]+)"';
    if (As !== "regex") {
      if (Pattern) findings.error("Pattern", `it has no effect with As "${As}"`, 'set As to "regex", or remove it');
    } else if (!Pattern) findings.error("As", "Pattern is missing", `add it, such as "Pattern": ${example}`);
    else if (attempt(findings, "Pattern", () => compiled(Pattern))?.names.length === 0) {
      findings.error("Pattern", "it has no named group, so it gives no field", `name one, as in ${example}`);
    }
  },
  effects: ({ Field, Pattern }) => ({
    reads: [Field],
    adds: Pattern ? compiled(Pattern).names : true,
    editsFields: true,
  }),
  create({ Field, As, Pattern }) {
    const extract = As === "regex" ? groupsOf(Pattern!) : As === "keyvalue" ? keyValues : undefined;
    return (record) => (record.parse(Field, extract) ? "changed" : "unchanged");
  },
});
