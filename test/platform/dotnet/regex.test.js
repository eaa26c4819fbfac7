import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { InputError } from "#src/base/errors.js";
import { compileRegex, parseRegexOptions } from "#src/platform/dotnet/regex.js";

const r = String.raw;

/** Each row is a pattern, a text, and the first match or null. */
function finds(rows, options) {
  for (const [pattern, text, expected] of rows) {
    assert.equal(compileRegex(pattern, options).match(text)?.group(0) ?? null, expected, pattern);
    assert.equal(compileRegex(pattern, { ...options, testOnly: true }).test(text), expected !== null, pattern);
  }
}

const groups = (pattern, text, keys, options) => {
  const match = compileRegex(pattern, options).match(text);
  return keys.map((key) => match.group(key));
};

test("only a line feed ends a line", () =>
  finds([
    [".+", "a\r\nb", "a\r"],
    [".+", "a\u2028b", "a\u2028b"],
    ["(?s).+", "a\r\nb", "a\r\nb"],
    ["a$", "a\n", "a"],
    ["a$", "a\n\n", null],
    [r`a\z`, "a\n", null],
    [r`a\Z`, "a\n", "a"],
    ["(?m)a$", "a\r\nb", null],
    ["(?m)^b", "a\rb", null],
    ["(?m)^b$", "a\nb\nc", "b"],
    [r`(?m)\Ab|\Gb`, "a\nb", null],
  ]));

test("classes are Unicode, over UTF-16 units", () =>
  finds([
    [r`\d+`, "x٣4", "٣4"],
    [r`\w+`, " größe_1-", "größe_1"],
    [r`\bber`, "über", null],
    [r`\Bber\b`, "über", "ber"],
    [r`\s`, "\ufeff\x85", "\x85"],
    ["^..$", "😀", "😀"],
    [r`\p{L}`, "𝒜", null],
    [r`\p{Lu}\P{L}`, "aÉ1", "É1"],
    [r`\p{IsGreek}+`, "aβγ", "βγ"],
    [r`(\w)\1`, "äöö", "öö"],
  ]));

test("brackets and escapes follow .NET", () =>
  finds([
    ["[^]]+", "]ab]", "ab"],
    ["[]a]+", "b]a", "]a"],
    ["[a-z-[aeiou]]+", "abcde", "bcd"],
    ["[^a-c-[x]]", "axy", "y"],
    [r`[\w-.]+`, " a-b.c", "a-b.c"],
    ["[a-]+", "b-a", "-a"],
    [r`\-\ \"\#\:{}]`, '- "#:{}]', '- "#:{}]'],
    ["a{,2}", "a{,2}", "a{,2}"],
    [r`\a\e\040\x41\u0042\cC[\b]`, "\x07\x1b AB\x03\b", "\x07\x1b AB\x03\b"],
    [r`(a)\11`, "a\t", "a\t"],
  ]));

test("options reach to the end of their group", () =>
  finds([
    ["a(?i)b|c", "C", "C"],
    ["(a(?i)b)c", "aBC aBc", "aBc"],
    ["(?i)é(?-i:x)", "ÉX Éx", "Éx"],
    ["(?i)[^a]", "Ab", "b"],
    [r`(?i)\p{Lu}`, "1a", "a"],
    [r`(?i)(a)\1`, "aA", "aA"],
    ["(?x) a + # note\n [ ]b (?#more) \\ c", "aa b c", "aa b c"],
  ]));

test("atomic groups give nothing back, in either direction", () =>
  finds([
    ["(?>a+)a", "aaa", null],
    ["(?>a+)1", "aa1", "aa1"],
    ["(?<=a(?>a+))b", "aaab", null],
    ["(?<=x(?>a+))b", "xaab", "b"],
  ]));

test("RightToLeft finds the last match", () => finds([[r`\d+`, "1 23 456 x", "456"]], { rightToLeft: true }));

test("ECMAScript narrows the shorthands", () => finds([[r`\w+\b\q?`, "éabé", "ab"]], { ecmaScript: true }));

test("named groups are numbered after unnamed ones", () => {
  assert.deepEqual(groups("(?<a>x)(y)(?'b'z)", "xyz", [1, 2, 3, "a", "b", 4, "c"]), [..."yxzxz", undefined, undefined]);
  assert.deepEqual(groups("(?<2>x)(y)(?<a>z)", "xyz", [1, 2, 3]), ["y", "x", "z"]);
  assert.deepEqual(groups("(x)(?<a>y)", "xy", [1], { explicitCapture: true }), ["y"]);
  assert.deepEqual(compileRegex("(?<b>.)(?<7>.)(?<größe>.)(?<b>.)(?<__proto__>.)").names, ["b", "größe", "__proto__"]);
});

test("of groups that share a name, the last capture wins", () => {
  assert.deepEqual(groups("(?<a>x)(?<a>y)?", "xy", ["a"]), ["y"]);
  assert.deepEqual(groups("(?<a>x)(?<a>y)?", "x", ["a"]), ["x"]);
  assert.deepEqual(groups("(?<a>x(?<a>y))", "xy", ["a"]), ["xy"]);
  assert.deepEqual(groups("(?:(?<a>x)|(?<a>y))+", "yx", ["a"]), ["x"]);
});

test("a group that a round can skip is refused only where it is read", () => {
  const pattern = "(?:(?<a>x)|y)+";
  assert.throws(() => compileRegex(pattern), /group a inside a repeat/);
  assert.equal(compileRegex(pattern, { testOnly: true }).test("xy"), true);
  const match = compileRegex("(?<all>(?:(x)|y)+)").match("xy");
  assert.equal(match.group("all"), "xy");
  assert.throws(() => match.group(1), /group 1 inside a repeat/);
});

test("what is invalid or cannot be translated is refused by name", () => {
  for (const [pattern, reason] of [
    ["(a)?(?(1)b|c)", /conditional/],
    ["(?<a>x)(?<b-a>y)", /balancing group/],
    [r`(a)?\1`, /may be unset/],
    [r`(?<a>x)(?<a>y)\k<a>`, /several groups/],
    [r`(a)(?i:\1)`, /ignores case/],
    ["(?:|a)*", /prefers to match nothing/],
    ["a++", /possessive/],
    ["*.log", /quantifier \* after nothing/],
    [r`C:\Logs`, /escape \\L/],
    ["(?P<a>x)", /\(\?P/],
    ["[[:alpha:]]", /POSIX/],
    ["[z-a]", /reverse order/],
    ["a{3,2}", /reverse order/],
    [r`\2(a)`, /undefined group 2/],
    [r`\p{Greek}`, /"Greek"/],
    ["(a", /never closed/],
    ["[a", /never closed/],
    ["a)", /closes nothing/],
    ["(".repeat(5000), /levels of nesting/],
    ["a".repeat(30_001), /longer than/],
  ]) {
    assert.throws(() => compileRegex(pattern), { reason });
  }
});

test("the longest patterns run", () => {
  assert.equal(compileRegex("a".repeat(30_000)).test("b"), false);
  const words = Array.from({ length: 1000 }, (_, n) => r`\bword${n}\b`).join("|");
  assert.equal(compileRegex(words).match("éword1 €word999").group(0), "word999");
});

test("a pattern beyond the engine's limits fails when compiled, not when run", () => {
  let regex;
  try {
    regex = compileRegex("a?".repeat(15_000));
  } catch (error) {
    return assert.match(error.reason, /too complex/);
  }
  assert.equal(regex.test("a"), true);
});

test("options are read in any case", () => {
  assert.deepEqual(parseRegexOptions("ignorecase + Multiline,Compiled"), { ignoreCase: true, multiline: true });
  assert.throws(() => parseRegexOptions("Dotall"), /"Dotall" is not/);
});

test("any pattern is either refused or runs", () => {
  const pieces = r`( ) ) [ ] ^ $ . * + ? | - { } {2} \ \b \B \w \S \1 \k<a> (?<a> (?i) (?x) (?> (?<= (?! a K É 1 #`;
  const patterns = fc.string({ unit: fc.constantFrom(...pieces.split(" ")), maxLength: 7 });
  const texts = fc.string({ unit: fc.constantFrom(..."aAk1- \néÉ٣"), maxLength: 6 });
  const property = fc.property(patterns, texts, (pattern, text) => {
    try {
      const regex = compileRegex(pattern);
      const found = regex.match(text)?.group(0);
      return regex.test(text) === (found !== undefined) && text.includes(found ?? "");
    } catch (error) {
      return error instanceof InputError && !error.reason.includes("too complex");
    }
  });
  fc.assert(property, { seed: 3, numRuns: 3000 });
});
