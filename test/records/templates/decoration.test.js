import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { InputError } from "#src/base/errors.js";
import { UnparsableRecord } from "#src/contracts/parser.js";
import { checkObject, checkText, compileLabel, compileText, readsText } from "#src/records/templates/decoration.js";
import { compileObject } from "#src/records/templates/pairs.js";
import { recordOf, warningsLog } from "./support.js";

Object.assign(process.env, { AWS_EC2_METADATA_DISABLED: "true", COMPUTERNAME: "WEB1", SECRET: "hunter2" });

const { log } = warningsLog();
const text = async (template, ex, record) => (await compileText(template, { ex, log })).render(recordOf(record));
const pairs = async (template, ex, record) => (await pairsOf(template, { ex, log }))(record);

/** Gives one compiled template record after record. */
async function pairsOf(source, options) {
  const selected = recordOf();
  const template = await compileObject(source, options, selected);
  return (record) => {
    Object.assign(selected, recordOf(record), { table: selected.table });
    const made = template.render();
    return made.names().map((name, row) => [name, made.exact(row)]);
  };
}

test("text takes global and record variables, and keeps unknown ones", async () => {
  const template =
    "{ComputerName} {TimeStamp:HH:mm} {_FileName}:{_linenumber}@{_position} {nope} {$nope}{_no}>{_record}";
  assert.equal(await text(template, false), "WEB1 10:15 app.log:7@120 {nope} >disk full");
  assert.equal(await text('{} {timestamp} {"m":"{_record}"} {', false), '{} {timestamp} {"m":"{_record}"} {');
  assert.equal(await text("{_timestamp} {$a.b}", false, { fields: { "a.b": true } }), "3/5/2024 10:15:30 AM True");
});

test("a record's content is never expanded", async () => {
  const content = "{SECRET} {env:SECRET} { } $&";
  for (const ex of [false, true]) {
    assert.equal(await text("{_record}{$a}", ex, { text: content, fields: { a: content } }), content + content);
  }
});

test("pairs split at the first equals sign, and empty ones are left out", async () => {
  for (const ex of [false, true]) {
    assert.deepEqual(await pairs("a=x=y;; 2={_linenumber};who={$user};", ex), [
      ["a", "x=y"],
      [" 2", "7"],
    ]);
  }
  assert.deepEqual(await pairs("a= ", false), [["a", " "]]);
  assert.deepEqual(await pairs("a= ;b={';'}", true), [["b", ";"]]);
});

test("a key given twice keeps its first value, with one warning", async () => {
  const { log, warnings } = warningsLog();
  const render = await pairsOf("a={$x};a=2;a=3", { ex: false, log });
  assert.deepEqual(render(), [["a", "2"]]);
  assert.deepEqual(render({ fields: { x: "1" } }), [["a", "1"]]);
  assert.equal(warnings.length, 1);
});

test("an earlier pair hides a field, for that record only", async () => {
  const source = String.raw`code={regexp_extract(_record,'E(\\d+)',1)};tag=x{lpad($code,4,'0')}`;
  const render = await pairsOf(source, { ex: true, log });
  const first = render({ text: "E42", fields: { code: "9" } });
  assert.deepEqual(first, [
    ["code", "42"],
    ["tag", "x0042"],
  ]);
  assert.deepEqual(render(), [["tag", "x"]]);
});

test("a time is written as bytes as it is printed", async () => {
  const formats = ["HH:mm:ss", "s.f 'é'", "yyyy-MM-ddTHH:mm:ss.FFFFFFFK", "ss.FF|fffffff|FFF", "dd"];
  const render = await pairsOf(formats.map((format, key) => `${key}={timestamp:${format}}`).join(";"), {
    ex: false,
    log,
  });
  const templates = await Promise.all(formats.map((format) => compileLabel(`{timestamp:${format}}`, { log })));
  const step = fc.tuple(fc.constantFrom(0, 1, 10, 100, 1000, 59_000), fc.nat(9));
  const property = fc.property(step, ([unit, count]) => {
    const record = { iso: new Date(1_709_633_700_000 + unit * count).toISOString() };
    const expected = templates.map((template, key) => [String(key), template.render(recordOf(record))]);
    assert.deepEqual(render(record), expected);
  });
  fc.assert(property, { seed: 3, numRuns: 200 });
});

test("a template tells what it depends on", async () => {
  for (const [source, ...expected] of [
    ["{lower(ComputerName)}", "nothing", false],
    ["{format(_timestamp,'yyyy')}", "time", false],
    ["{uniformtimestamp}", "time", false],
    ["{$a}", "record", false],
    ["{length(trim(_Record))}", "record", true],
  ]) {
    const { dependsOn } = await compileText(source, { ex: true, log });
    assert.deepEqual([dependsOn, readsText(checkText(source, true))], expected);
  }
  assert.equal(
    (await compileLabel("{ComputerName}/{timestamp:yyyyMMdd}", { log })).render(recordOf()),
    "WEB1/20240305",
  );
});

test("an at sign escapes a brace, unless the template reads well without that", async () => {
  assert.equal(await text('@{"l":"{lower($L)}","n":{_linenumber}}', true, { fields: { L: "W" } }), '{"l":"w","n":7}');
  assert.equal(await text("me@{env:COMPUTERNAME}", true), "me@WEB1");
  assert.equal(await text('@{"a":@{"n":{_linenumber}}}', true), '{"a":{"n":7}}');
});

test("expressions give their documented values", async () => {
  const fields = { "cs(User-Agent)": "curl", two: 2n };
  for (const [expression, expected] of Object.entries({
    "$'cs(User-Agent)'": "curl",
    "'a\\n\\'}'": "a\n'}",
    " 1.50 ": "1.50",
    "timestamp:yyyy-MM": "{timestamp:yyyy-MM}",
    "coalesce(env:NO-SUCH/name.x, null, $nope, false)": "False",
    "coalesce('', 'b')": "",
    "length('😀')": "2",
    "coalesce(length($nope), 'null')": "null",
    "upper('straße é')": "STRAßE É",
    "lower('ΟΔΟΣ')": "οδοσ",
    "trim('\x85 x\ufeff ')": "x\ufeff",
    "ltrim(' x ')": "x ",
    "rtrim(' x ')": " x",
    "lpad('7',3,'0x')": "007",
    "rpad('7777',3,'.')": "7777",
    "rpad('7',$two,'.')": "7.",
    "substr('garden',4)": "den",
    "substr('garden',7)": "",
    "substr('garden',2,3)": "ard",
    "regexp_extract('a=1','(?<k>.)=(.)',1)": "1",
    "coalesce(regexp_extract('a','b'),'null')": "",
    "format(date(2024,3,5,9,8,7,60),'dd.MM HHmmss fff')": "05.03 090807 060",
    "format(parse_date('5/3/24','d/M/yy'),'yyyyMMdd')": "20240305",
    "parse_int(' +08')": "8",
    "coalesce(parse_int('1.0'),parse_int('2147483648'),parse_decimal('1e3'),parse_decimal('.'),'null')": "null",
    "parse_decimal('-01,200.50')": "-1200.50",
    "format(7,'D3')": "007",
    "coalesce(format(null,'D3'),'null')": "",
    "format(true,'D3')": "True",
  })) {
    assert.equal(await text(`{${expression}}`, true, { fields }), expected, expression);
  }
});

test("a call that fails gives null and one warning, without the record's content", async () => {
  for (const call of [
    "substr('abc','2')",
    "substr('abc',2,3)",
    "lpad('a',2000000000,'x')",
    "lpad('a',3,'')",
    "date(2023,2,29)",
    "format(1,'Q')",
    "format(_timestamp,_record)",
    "regexp_extract('a',_record)",
  ]) {
    const { log, warnings } = warningsLog();
    const template = await compileText(`{coalesce(${call},'null')}{$x}`, { ex: true, log });
    const record = recordOf({ text: "private ('" });
    assert.deepEqual([template.render(record), template.render(record)], ["null", "null"], call);
    assert.equal(warnings.length, 1);
    assert.doesNotMatch(warnings[0], /private/);
  }
});

test("faults are found at load", () => {
  for (const [check, template, ex, reason] of [
    [checkText, "{ }", false, /blank name/],
    [checkText, "{timestamp:H}", false, /not a standard format/],
    [checkText, "x".repeat(70_000), false, /longer than/],
    [checkObject, "a=1;b", false, /"b" has no "="/],
    [checkObject, "a=1;b", true, /lacks "key=" at character 5/],
    [checkText, "{lower(Upper('a'))}", true, /no function "Upper"/],
    [checkText, "{trim(substr('a'))}", true, /substr does not take 1/],
    [checkText, "{regexp_extract($a,'(')}", true, /never closed/],
    [checkText, "{regexp_extract($a,'(?:(a)|b)+',1)}", true, /inside a repeat/],
    [checkText, "{'\\d'}", true, /unknown escape/],
    [checkText, "{1e3}", true, /lacks a "}"/],
    [checkText, `{${"trim(".repeat(5000)}`, true, /nests more than/],
  ]) {
    assert.throws(() => check(template, ex), { reason });
  }
});

test("pairs that double each other without end set the record aside", async () => {
  const doubling = Array.from({ length: 40 }, (_, n) => `k${n + 1}={$k${n}}{$k${n}}`).join(";");
  await assert.rejects(pairs(`k0={_record};${doubling}`, true), UnparsableRecord);
});

test("any template is either refused at load or renders", async () => {
  const pieces = "{ { } } @ ; = ' \\ ( ) , $a _record timestamp: 1 - . x lpad( format( substr( 'a' k=".split(" ");
  const templates = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 10 });
  const record = recordOf({ fields: { a: 1.5 } });
  const property = fc.asyncProperty(
    templates,
    fc.boolean(),
    fc.constantFrom(compileText, compileObject),
    (source, ex, compile) =>
      compile(source, { ex, log }, record).then(
        (template) => template.render(record) !== undefined,
        (error) => error instanceof InputError,
      ),
  );
  await fc.assert(property, { seed: 8, numRuns: 4000 });
});
