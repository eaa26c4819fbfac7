import { attempt } from "../contracts/attempt.js";
import { flag, text, type Values } from "../contracts/options.js";
import { ByteRegex } from "../platform/dotnet/byte-regex.js";
import { compileRegex } from "../platform/dotnet/regex.js";
import { definePipe } from "./pipe.js";
import { Sieve } from "./sieve.js";

const options = {
  FilterPattern: text({
    doc: "A .NET regular expression, searched in each record's plain text. White space around it is removed.",
    required: true,
    example: "ERROR|WARN",
  }),
  Negate: flag({ doc: "Forward the records that do not match.", default: false }),
  IgnoreCase: flag({ doc: "Match letters in any case.", default: false }),
  Multiline: flag({ doc: "`^` and `$` also match at line breaks.", default: false }),
  RightToLeft: flag({ doc: "Search from the end of the record.", default: false }),
};

const compile = ({ FilterPattern, IgnoreCase, Multiline, RightToLeft }: Values<typeof options>) =>
  compileRegex(FilterPattern.trim(), {
    ignoreCase: IgnoreCase,
    multiline: Multiline,
    rightToLeft: RightToLeft,
    explicitCapture: true,
    testOnly: true,
  });

export const regexFilterPipe = definePipe({
  type: "RegexFilterPipe",
  summary: "Forwards the records that match a pattern.",
  options,
  check(values, findings) {
    const pattern = values.FilterPattern.trim();
    if (pattern === "") return findings.error("FilterPattern", "the pattern is blank", "write a space as [ ]");
    if (pattern !== values.FilterPattern) {
      findings.warn("FilterPattern", "white space around the pattern is removed", "write a space there as [ ]");
    }
    attempt(findings, "FilterPattern", () => compile(values));
  },
  async createStage(values, records) {
    const regex = compile(values);
    const { Negate } = values;
    if (!records.textIsRaw) return { records, filter: () => regex.test(records.text()) !== Negate };
    const { space } = records.table;
    const onBytes = new ByteRegex(regex, space);
    const matches = () => onBytes.test(space.record(), space.record() + space.recordBytes);
    if (!regex.required) return { records, filter: () => matches() !== Negate };
    const sieve = new Sieve(regex.required);
    return {
      records,
      open: (batch) => sieve.open(batch),
      filter: (index) => (sieve.mayHold(index) && matches()) !== Negate,
    };
  },
});
