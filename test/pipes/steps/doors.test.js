// What is masked or removed leaves by no other door.
import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import {
  convert,
  csv,
  detect,
  extracting,
  iis,
  JSON_LINES,
  LINES,
  mask,
  OUTPUT,
  parse,
  remove,
  rename,
  SYSLOG,
  set,
  stepped,
} from "./support.js";

const inQuotes = (text) => `"${text.replaceAll('"', '""')}"`;

/** Each puts a text into the field `outer` of a line. */
const SOURCES = [
  { source: JSON_LINES, outer: "m", line: (text) => JSON.stringify({ a: "1", m: text, z: [1] }) },
  { source: JSON_LINES, outer: "o.m", line: (text) => `{a:'1', "o":${JSON.stringify({ m: text })},}` },
  { source: LINES, outer: "m", line: (text) => `{"m":${JSON.stringify(text).replaceAll("@", "\\u0040")}, "a":1}` },
  { source: LINES, outer: "Message", line: (text) => `at ${text}` },
  { source: OUTPUT, outer: "m", line: (text) => JSON.stringify({ Stream: 1, m: text, a: "1" }) },
  { source: OUTPUT, outer: "MessageStream", line: (text) => `{a:1,"Stream":${JSON.stringify(text)}}` },
  { source: csv("a,m,z"), outer: "m", line: (text) => `1,${inQuotes(text)},z` },
  { source: csv("a,m,z"), outer: "m", line: (text) => `1, ${inQuotes(text)} ,z` },
  { source: iis("a m"), outer: "m", line: (text) => `2024-03-05\t10:15:30\t1\t${text}` },
  { source: csv("m,a,m"), outer: "m", isFlat: true, line: (text) => `hushhush@example.org,1,${inQuotes(text)}` },
  {
    source: JSON_LINES,
    outer: "o.m",
    isFlat: true,
    line: (text) => `{"o":{"m":"hushhush@example.org"},"o.m":${JSON.stringify(text)},"o":{"m":"hushhush@example.org"}}`,
  },
  { source: SYSLOG, outer: "Message", line: (text) => `Mar  5 10:15:30 wéb app[1]: ${text}` },
  { source: extracting("(?<all>(?<a>\\d) (?<m>.*))"), outer: "m", line: (text) => `1 ${text}` },
];

/** Each puts a text into a field that its step then gives. */
const LAYERS = [
  (name) => ({
    As: "keyvalue",
    isFlat: true,
    wrap: (text) => `${name}=hushhush@example.org&${name}=${JSON.stringify(text)}`,
  }),
  (name) => ({
    As: "json",
    isFlat: true,
    wrap: (text) => `{"${name}":"hushhush@example.org","${name}":${JSON.stringify(text)}}`,
  }),
  (name) => ({ As: "json", wrap: (text) => JSON.stringify({ [`${name}x`]: 1, [name]: text }) }),
  (name) => ({ As: "keyvalue", wrap: (text) => `${name}x=01 é ${name}=${JSON.stringify(text)} ${name}y=2` }),
  (name) => ({
    As: "regex",
    Pattern: `<${name}>(?<${name}>.*)</${name}>`,
    wrap: (text) => `<${name}>${text}</${name}> é`,
  }),
];

const ALL_NAMES = ["a", "m", "o", "all", "Message", "p", "q", "moved", "extra"].map((name) => `{$${name}}`).join("");
const SINKS = [
  {},
  { Format: "json", ObjectDecoration: `r={_record};n=${ALL_NAMES}` },
  { Format: "json" },
  { Format: "xml" },
  { TextDecoration: `{_record}${ALL_NAMES}` },
];

const HIDINGS = [
  (field) => remove(field),
  (field) => mask("(?s).+", [field]),
  (field) => detect("Email", [field]),
  (_, outer) => detect("Email", [outer]),
  () => detect("Email"),
  () => mask("hush\\w+"),
];

const BYSTANDERS = [
  set("extra", "x y"),
  set("a", "p, q"),
  remove("a"),
  convert("number", "px"),
  rename("z", "y"),
  remove("px"),
  detect("CardNumber"),
];

const scenario = fc.record({
  origin: fc.constantFrom(...SOURCES),
  layers: fc.array(fc.constantFrom(...LAYERS), { maxLength: 2 }),
  padding: fc.string({ unit: fc.constantFrom(...'é"\\,;= 😀<%'), maxLength: 4 }),
  before: fc.subarray(BYSTANDERS),
  after: fc.subarray(BYSTANDERS),
  isRenamed: fc.boolean(),
  hiding: fc.constantFrom(...HIDINGS),
  sink: fc.constantFrom(...SINKS),
});

test("through any parser, nesting and format, no record, key or warning has the secret", async () => {
  let [delivered, seenBare] = [0, 0];
  const property = fc.asyncProperty(
    scenario,
    async ({ origin, layers, padding, before, after, isRenamed, hiding, sink }) => {
      const all = layers.map((layer, at) => ({ ...layer("pq"[at]), name: "pq"[at] }));
      // One that repeats its name has a secret in each, and so is the innermost.
      const made = origin.isFlat ? [] : all.slice(0, all.findIndex(({ isFlat }) => isFlat) + 1 || undefined);
      const text = made.reduceRight((inner, { wrap }) => wrap(inner), `${padding} hushhush@example.org ${padding}.`);
      const fields = [origin.outer, ...made.map(({ name }) => name)];
      const opening = made.map(({ As, Pattern }, at) => parse(fields[at], As, Pattern));
      const mayMove = isRenamed && !fields.at(-1).includes(".");
      const field = mayMove ? "moved" : fields.at(-1);
      const lead = [...opening, ...before, ...(mayMove ? [rename(fields.at(-1), field)] : [])];
      const run = (steps) =>
        stepped(origin.source, steps, [origin.line(text), origin.line(text)], {
          ...sink,
          PartitionKey: `{_record}${ALL_NAMES}`,
        });

      const { records, labels, warnings, setAside } = await run([
        ...lead,
        hiding(field, made.length > 0 ? origin.outer : field),
        ...after,
      ]);
      const out = [...records, ...labels, ...warnings, ...setAside.flatMap(({ reason, label }) => [reason, label])];
      assert.doesNotMatch(out.join("\n"), /hush/);
      assert.ok(setAside.every(({ unworked }) => unworked.withheld));
      assert.equal(records[0], records[1]);
      if (records[0]?.[0] === "{" && sink.Format === "json") JSON.parse(records[0]);
      delivered += records.length / 2;
      seenBare += Number((await run(lead)).records.join().includes("hush"));
    },
  );
  const numRuns = Number(process.env.RUNS ?? 200);
  await fc.assert(property, { seed: 15, numRuns });
  assert.ok(delivered > 0.8 * numRuns && seenBare > 0.8 * numRuns, `${delivered} delivered, ${seenBare} seen bare`);
});
