import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { DETECTORS, Finder } from "#src/pipes/steps/detect/index.js";
import { Workspace } from "#src/platform/simd/workspace.js";
import { CARD, detect, LINES, mask, stepped } from "./support.js";

const KEY_ID = "AKIAIOSFODNN7EXAMPLE";
const SECRET = "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY";

/** What is between « and » must be masked, and nothing else. */
const SAMPLES = {
  CardNumber: [
    `pan=«${CARD}»&x card«5555555555554444» «378282246310005».`,
    "«4111 1111 1111 1111» 200, «4111-1111-1111-1111», «4111+1111+1111+1111», «3782 822463 10005»",
    `«4111%201111%201111%201111» n%3D«${CARD}» \\n«${CARD}» \\u0022«${CARD}» «4111%25201111%25201111%25201111»`,
    "«4111\u00a01111\u202f1111\u20111111» «4111%C2%A01111\\u202f1111&nbsp;1111»",
    "order 4111111111111112, 1709633730123, 20240305101530, 638452341301230000, 1000000000000008",
    `0.${CARD} 9${CARD}1111 a${CARD}bcdef0123456789abcdef 2024-03-05 10:15:30.1234`,
  ],
  Email: [
    "<«ann.lee+x@mail.example.org»>, '«o'neil@example.ie»' «josé@münchen.de».",
    "to=«ann%40example.org»&b «ann%2540example.org» \\n«ann\\u0040example.org» «ann&#64;example.org» %22«a%2Bb%40example.org»%22",
    "logo@2x.png react@18.2.0 user@1000.service root@host @ann",
  ],
  IPAddress: [
    "«10.0.0.1»:443 ip=«192.168.1.200», [«2001:db8::1»]:80 «::1» «fe80::1»%eth0 «2001%3Adb8%3A%3A1» build «10.0.0.2»",
    "Chrome/120.0.0.0 Version=4.0.0.0 v1.2.3.4 1.2.3.4.5 10.0.19041.1 10:15:30 00:1a:2b:3c:4d:5e std::vector 05.03.20.24",
  ],
  AwsKey: [
    `«${KEY_ID}» «${SECRET}»`,
    `aws_secret_access_key = «${SECRET}»`,
    `Credential=«${KEY_ID}»%2F2024`,
    "da39a3ee5e6b4b0d3255bfef95601890afd80709",
  ],
  BearerToken: [
    "Authorization: Bearer «abc» Bearer+«mF_9.B5f-4.1JqM» Bearer%20«mF_9.B5f» access_token=«2YotnFZFEjr1»&a",
    "jwt «eyJhbGciOiJub25lIn0.eyJzdWIiOiIxIn0.c2ln».",
    'Bearer token is missing; Bearer realm="api"',
  ],
};

for (const [kind, samples] of Object.entries(SAMPLES)) {
  test(`${kind} is found through escapes, and what only looks like it is left`, async () => {
    const { records } = await stepped(
      LINES,
      [detect(kind)],
      samples.map((text) => text.replace(/[«»]/g, "")),
    );
    assert.deepEqual(
      records,
      samples.map((text) => text.replace(/«.*?»/g, "[masked]")),
    );
  });
}

test("a pattern masks every match, through escapes, and sees what is before each", async () => {
  const lines = ["é pin=1 😀 pin=22 pin%3D3", `${"x".repeat(9000)} pin=4 pin=5`];
  const { records } = await stepped(LINES, [mask("(?<=\\bpin=)\\d+|^é|\\w+\\w+!", undefined, "$&")], lines);
  assert.deepEqual(records, ["$& pin=$& 😀 pin=$& pin%3D$&", `${"x".repeat(9000)} pin=$& pin=$&`]);
});

// A search that went back over any of these for each of its parts would not end within the runner's limit.
test("half a megabyte of near misses, or of hits, is masked", async () => {
  const units = [
    "a",
    "a@",
    "a.",
    "@a.",
    "4",
    "4111 ",
    "1.",
    "f:",
    "%25",
    "\\",
    "&#",
    "eyJ",
    "eyJ.",
    "bearer ",
    "token=",
    "AKIA",
    "a@b.cd ",
    "bearer",
  ];
  const lines = units.map((unit) => `${unit.repeat(500_000 / unit.length)} x@y.org`);
  const { records } = await stepped(LINES, [{ ...detect(Object.keys(SAMPLES)), With: "#" }], lines);
  assert.deepEqual(
    records.map((record) => record.at(-1)),
    units.map(() => "#"),
  );
});

test("the quick look for cues passes over nothing that a detector would find", () => {
  const space = new Workspace();
  const hex = (char) => char.charCodeAt(0).toString(16).padStart(2, "0");
  const spellings = [
    (char) => `%${hex(char)}`,
    (char) => `\\u00${hex(char)}`,
    (char) => `\\x${hex(char)}`,
    (char) => `&#x${hex(char)};`,
  ];
  const secret = fc.constantFrom(
    CARD,
    "4111 1111 1111 1111",
    "3782-822463-10005",
    "4222222222222",
    "a@b.org",
    "a&commat;b.org",
    "4111&nbsp;1111&nbsp;1111 1111",
    // Narrow spaces in Python's spelling of bytes, inside JSON.
    ["4111", "1111", "1111", "1111"].join(String.raw`\\xe2\\x80\\xaf`),
  );
  const escapes = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...spellings)), { maxLength: 4 });
  const finders = [DETECTORS.CardNumber, DETECTORS.Email].map((detector) => new Finder([detector]));
  let found = 0;
  const property = fc.property(fc.nat(40), secret, escapes, (offset, plain, edits) => {
    const respell = (text, [at, spell]) =>
      [...text].map((char, index) => (index === at % text.length ? spell(char) : char)).join("");
    const start = space.place(" ".repeat(offset) + edits.reduce(respell, plain));
    for (const finder of finders.filter((each) => each.find(space.bytes, start, space.top).length > 0)) {
      assert.ok(space.routines.cuesIn(start, space.top) & finder.cues);
      found++;
    }
  });
  fc.assert(property, { seed: 15, numRuns: 3000 });
  assert.ok(found > 1500, String(found));
  const start = space.place("2024-03-05 10:15:30 GET /a%20b?c=1&d=1234567 200 1024");
  assert.equal(space.routines.cuesIn(start, space.top), 0);
});
