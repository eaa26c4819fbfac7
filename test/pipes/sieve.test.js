import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Sieve } from "#src/pipes/sieve.js";
import { compileRegex } from "#src/platform/dotnet/regex.js";
import { Batch } from "#src/transport/batch/batch.js";
import { BatchBuilder } from "#src/transport/batch/builder.js";

test("the texts that a pattern requires", () => {
  const cases = {
    "ERROR|FATAL": ["ERROR", "FATAL"],
    "^\\S+ (WARN|ERROR)+ x": ["WARN", "ERROR"],
    "abcd?e\\d+status=5": ["status=5"],
    "café au": ["caf"],
    "ERROR|\\d+": undefined,
    "(ERROR)?x": undefined,
    "(?!ERROR)x": undefined,
    "(?i)error": undefined,
    "one|two|six|ten|five": undefined,
  };
  for (const [pattern, texts] of Object.entries(cases))
    assert.deepEqual(compileRegex(pattern, { testOnly: true }).required, texts, pattern);
});

test("the sieve never holds back a record that the pattern matches", () => {
  const atom = fc.constantFrom("abc", "bca", "aab", "a", "é", ".", "[ab]", "^", "$", "(?!abc)", "(?<=abc)");
  const { pattern } = fc.letrec((tie) => ({
    part: fc.oneof(
      { maxDepth: 2 },
      atom,
      fc.tuple(tie("pattern"), fc.constantFrom("", "+", "?", "{2}")).map(([body, times]) => `(?:${body})${times}`),
    ),
    pattern: fc
      .array(
        fc.array(tie("part"), { minLength: 1, maxLength: 3 }).map((parts) => parts.join("")),
        { minLength: 1, maxLength: 2 },
      )
      .map((ways) => ways.join("|")),
  }));
  const line = fc.array(fc.constantFrom("abc", "a", "b", "c", "é"), { maxLength: 6 }).map((parts) => parts.join(""));
  const seen = { heldBack: 0, matched: 0 };
  const check = (source, lines, order) => {
    const regex = compileRegex(source, { testOnly: true });
    if (!regex.required) return;
    const builder = new BatchBuilder();
    for (const text of lines) builder.add(text);
    const sieve = new Sieve(regex.required);
    sieve.open(Batch.from(builder.finish({ readAt: 0 })));
    for (const index of [...lines.keys(), ...order.map((at) => at % lines.length)]) {
      const [passes, matches] = [sieve.mayHold(index), regex.test(lines[index])];
      assert.ok(passes || !matches, lines[index]);
      seen.heldBack += !passes;
      seen.matched += matches;
    }
  };
  fc.assert(fc.property(pattern, fc.array(line, { minLength: 1 }), fc.array(fc.nat()), check), {
    seed: 1,
    numRuns: 1500,
  });
  assert.ok(seen.heldBack > 100 && seen.matched > 100, JSON.stringify(seen));
});
