import assert from "node:assert/strict";
import { test } from "node:test";
import { firstUnits } from "#src/platform/dotnet/regex/alphabet.js";
import { translate } from "#src/platform/dotnet/regex/emit.js";
import { checkFidelity } from "#src/platform/dotnet/regex/fidelity.js";
import { parseRegex } from "#src/platform/dotnet/regex/parse.js";
import { Safety } from "#src/platform/dotnet/regex/safety.js";
import { PatternTimeout } from "#src/platform/dotnet/regex/timeout.js";
import { compileRegex } from "#src/platform/dotnet/regex.js";

function runsFreely(pattern, text) {
  const parsed = parseRegex(pattern, {});
  return new Safety(translate(parsed, checkFidelity(parsed, {}), {}, firstUnits(128)).search.plan).covers(text);
}

const REQUEST = `10.1.2.3 - ann [02/May/2025:08:00:01 +0000] "GET /${"shop/".repeat(20)} HTTP/2" 200 51 "-" "Some Browser/1.0"`;

test("ordinary patterns are left to the built-in engine", () => {
  for (const pattern of [
    "ERROR|WARN",
    "GET.*shop.*Browser",
    String.raw`\b(\d{1,3}\.){3}\d{1,3}\b`,
    String.raw`^(?!.*health).*"(?:[^"\\]|\\.)*"`,
    String.raw`^(\S+) (\S+) (\S+) \[([^\]]+)\] "(\S+) (\S+) ([^"]+)" (\d+) (\S+)`,
    String.raw`^(.*?) (.*?) (.*?) \[(.*?)\] "(.*?)" (\d+) (\d+) "(.*?)" "(.*?)"$`,
  ]) {
    assert.ok(runsFreely(pattern, REQUEST), pattern);
  }
});

test("what could stall that engine is kept from it, and is answered", () => {
  for (const [pattern, text] of [
    ["^(?:a|a)+$", `${"a".repeat(50)}!`],
    ["^(?:a?){40}a{40}!", "a".repeat(40)],
    ["^(?:.*,){12}end", "x,".repeat(60)],
    ["^(.*?),(.*?),(.*?),(.*?),(.*?),(.*?),(.*?),end", "x,".repeat(200)],
    ["a.*b.*c.*d", "abc".repeat(3000)],
    [String.raw`\s+$`, `${" ".repeat(200_000)}x`],
    ["(?<=^(?:a+)+)b", `!${"a".repeat(50)}b`],
  ]) {
    assert.equal(runsFreely(pattern, text), false, pattern);
    assert.equal(compileRegex(pattern).test(text), false, pattern);
  }
});

test("with no answer to be had, the error names the pattern and not the text, and the pattern still works", () => {
  const regex = compileRegex(String.raw`^(a+)+\1$`);
  assert.throws(
    () => regex.test(`${"a".repeat(60)}secret`),
    (error) => error instanceof PatternTimeout && error.message.includes("(a+)+") && !error.message.includes("secret"),
  );
  assert.equal(regex.match("aaaa").group(1), "a");
});
