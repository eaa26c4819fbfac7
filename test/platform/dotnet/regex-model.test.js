import assert from "node:assert/strict";
import { test } from "node:test";
import { InputError } from "#src/base/errors.js";
import { seededRandom } from "#src/base/random.js";
import { ByteRegex } from "#src/platform/dotnet/byte-regex.js";
import { firstUnits } from "#src/platform/dotnet/regex/alphabet.js";
import { ByteProgram } from "#src/platform/dotnet/regex/byte-program.js";
import { translate } from "#src/platform/dotnet/regex/emit.js";
import { checkFidelity } from "#src/platform/dotnet/regex/fidelity.js";
import { Matcher } from "#src/platform/dotnet/regex/matcher.js";
import { parseRegex } from "#src/platform/dotnet/regex/parse.js";
import { programOf } from "#src/platform/dotnet/regex/program.js";
import { compileRegex } from "#src/platform/dotnet/regex.js";
import { Workspace } from "#src/platform/simd/workspace.js";

const isWord = (char = "") => /[\p{L}\p{Nd}]/u.test(char);

/** A plain backtracking matcher with .NET's rules. `step` is 1 forwards and -1 backwards; `then` is the rest. */
function run(node, text, step, at, captured, then) {
  const inner = (body, from, state, next) => run(body, text, step, from, state, next);
  const first = (body, way) => run(body, text, way, at, captured, (end, state) => ({ end, state }));
  const consume = (length, accepts) => {
    const start = step > 0 ? at : at - length;
    const fits = start >= 0 && start + length <= text.length && accepts(text.slice(start, start + length));
    return fits && then(at + step * length, captured);
  };
  switch (node.type) {
    case "char":
      return consume(1, (char) => char.charCodeAt(0) === node.unit);
    case "class":
      return consume(1, (char) => node.has(char.charCodeAt(0)));
    case "reference":
      return node.group in captured && consume(captured[node.group].length, (seen) => seen === captured[node.group]);
    case "anchor":
      return at === (node.at === "start" ? 0 : text.length) && then(at, captured);
    case "boundary":
      return (isWord(text[at - 1]) !== isWord(text[at])) !== node.negated && then(at, captured);
    case "choice":
      return node.items.reduce((found, item) => found || inner(item, at, captured, then), false);
    case "sequence": {
      const items = step > 0 ? node.items.toReversed() : node.items;
      return items.reduce((next, item) => (from, state) => inner(item, from, state, next), then)(at, captured);
    }
    case "capture":
      return inner(node.body, at, captured, (end, state) =>
        then(end, { ...state, [node.group]: text.substring(at, end) }),
      );
    case "atomic": {
      const found = first(node.body, step);
      return found && then(found.end, found.state);
    }
    case "look": {
      const found = first(node.body, node.behind ? -1 : 1);
      return node.negated ? !found && then(at, captured) : found && then(at, found.state);
    }
    default: {
      const round = (count, from, state, wasEmpty) => {
        const again = () => inner(node.body, from, state, (end, next) => round(count + 1, end, next, end === from));
        if (count < node.min) return again();
        if (wasEmpty || count === node.max) return then(from, state);
        return node.lazy ? then(from, state) || again() : again() || then(from, state);
      };
      return round(0, at, captured, false);
    }
  }
}

function modelMatch(pattern, text, rightToLeft) {
  const whole = { type: "capture", group: 0, body: parseRegex(pattern, {}).root };
  for (let skipped = 0; skipped <= text.length; skipped++) {
    const start = rightToLeft ? text.length - skipped : skipped;
    const found = run(whole, text, rightToLeft ? -1 : 1, start, {}, (_, captured) => captured);
    if (found) return found;
  }
  return undefined;
}

const ASCII = { atoms: String.raw`a a b b c . [ab] ^ \z \b \1`.split(" "), chars: [..."aabbc-"] };
const UNICODE = { atoms: String.raw`a é . \w \D [^ü-ÿ] (?i:Ж) \b \B`.split(" "), chars: [..."aéüöж٣€\ud83d"] };

function randomPattern(random, atoms, depth) {
  const atom = () =>
    depth > 0 && random.below(2)
      ? `${random.pick(["(", "(", "(?:", "(?<n>", "(?>", "(?=", "(?!", "(?<="])}${randomPattern(random, atoms, depth - 1)})`
      : random.pick(atoms);
  const item = () => atom() + random.pick(["", "", "", "", "?", "*", "+", "??", "*?", "+?", "{2}", "{1,2}"]);
  const sequence = () => Array.from({ length: random.below(4) }, item).join("");
  return random.below(3) ? sequence() : `${sequence()}|${sequence()}`;
}

function unlessRefused(read, otherwise) {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) return otherwise;
    throw error;
  }
}

test("every pattern that is accepted matches and captures by .NET's rules", () => {
  const random = seededRandom(11);
  let compared = 0;
  for (let count = 0; count < 6000; count++) {
    const { atoms, chars } = random.below(4) ? ASCII : UNICODE;
    const pattern = randomPattern(random, atoms, 2);
    const options = { rightToLeft: random.below(5) === 0, testOnly: random.below(4) === 0 };
    const regex = unlessRefused(() => compileRegex(pattern, options));
    for (let tries = 0; regex && tries < 4; tries++, compared++) {
      const text = Array.from({ length: random.below(6) }, () => random.pick(chars)).join("");
      const expected = modelMatch(pattern, text, options.rightToLeft);
      const about = JSON.stringify({ pattern, text, options });
      assert.equal(regex.test(text), expected !== undefined, about);
      for (const group of expected && !options.testOnly ? [0, 1, 2, 3] : []) {
        assert.equal(
          unlessRefused(() => regex.match(text).group(group), expected[group]),
          expected[group],
          about,
        );
      }
    }
  }
  assert.ok(compared > 12_000, `only ${compared} cases were compared`);
});

test("the matcher that cannot stall finds the same match and groups as the built-in engine", () => {
  const random = seededRandom(12);
  const atoms = String.raw`a a b b c . [ab] \w ^ $ \z (?m:^) (?m:$) \b \B \1 \1`.split(" ");
  let compared = 0;
  for (let count = 0; count < 4000; count++) {
    const pattern = randomPattern(random, atoms, 2);
    const options = { rightToLeft: random.below(5) === 0, testOnly: random.below(4) === 0 };
    const parsed = unlessRefused(() => parseRegex(pattern, options));
    const groups = parsed && unlessRefused(() => checkFidelity(parsed, options));
    if (!groups) continue;
    const { search, slots } = translate(parsed, groups, options, firstUnits(128));
    const matcher = new Matcher(programOf(search.plan));
    for (let tries = 0; tries < 6; tries++, compared++) {
      const text = Array.from({ length: random.below(9) }, () => random.pick([..."aabbc-\n"])).join("");
      const about = JSON.stringify({ pattern, text, options });
      const [spans, expected] = [matcher.search(text, 1e7), search.native.exec(text)];
      assert.equal(spans === null, expected === null, about);
      if (!expected || options.testOnly) continue;
      for (const slot of [...slots].flatMap(([group, own]) => (groups.unreadable.has(group) ? [] : own))) {
        const [start, end] = spans.subarray(2 * slot);
        assert.equal(start < 0 ? undefined : text.slice(start, end), expected[slot], about);
      }
    }
  }
  assert.ok(compared > 12_000, `only ${compared} cases were compared`);
});

test("a pattern finds the same match and groups in bytes as in a string", () => {
  const random = seededRandom(13);
  const atoms = String.raw`a a b ab é . [ab] [^a] \w \D (?i:Ж) ^ $ \z (?m:^) (?m:$) \b \B (?<m>a*) (?<o>\w)`.split(" ");
  const alphabets = [[..."aabbc-\n"], [..."aab-éж€"], [..."ab😀"], ["a", "b", "c".repeat(15), "é".repeat(9)]];
  const counts = { all: 0, inKernel: 0 };
  let space;
  for (let count = 0; count < 3000; count++) {
    if (count % 50 === 0) space = new Workspace();
    const pattern = randomPattern(random, atoms, 2);
    const regex = unlessRefused(() => compileRegex(pattern, { offsets: true }));
    if (!regex) continue;
    const [onBytes, program] = [new ByteRegex(regex, space), ByteProgram.of(regex.program(), space)];
    for (let tries = 0; tries < 6; tries++, counts.all++) {
      const chars = random.pick(alphabets);
      const text = Array.from({ length: random.below(8) }, () => random.pick(chars)).join("");
      // Its neighbours must not count.
      const [start, end] = [space.place(`a${text}ab`) + 1, space.top - 2];
      const about = JSON.stringify({ pattern, text });
      const expected = regex.match(text);
      if (program?.search(start, end) !== undefined) counts.inKernel++;
      assert.equal(onBytes.test(start, end), expected !== undefined, about);
      assert.equal(onBytes.match(start, end), expected !== undefined, about);
      for (const [place, name] of expected ? regex.names.entries() : []) {
        const found = onBytes.locate(place) ? space.text(onBytes.start, onBytes.end) : onBytes.group(place);
        assert.equal(onBytes.tookPart(place) ? found : undefined, expected.group(name), about);
      }
    }
  }
  assert.ok(counts.inKernel > 10_000 && counts.inKernel < counts.all, JSON.stringify(counts));
});
