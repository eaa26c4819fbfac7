import assert from "node:assert/strict";
import { test } from "node:test";
import { compileTimeReader } from "#src/records/parsers/record-time.js";
import { dotnetSpelling } from "#src/records/templates/foreign-format.js";

test("the spelling that is suggested reads what the foreign format writes", () => {
  const [second, milli] = [Date.UTC(2024, 2, 5, 14, 7, 9), Date.UTC(2024, 2, 5, 14, 7, 9, 120)];
  const cases = [
    ["YYYY-MM-DD HH:mm:ss.SSS", "2024-03-05 14:07:09.120", milli],
    ["YYYY-MM-DDTHH:mm:ssZ", "2024-03-05T14:07:09Z", second],
    ["YYYY-MM-DD[T]HH:mm:ssZZ", "2024-03-05T15:07:09+0100", second],
    ["YYYYMMDDHHmmss", "20240305140709", second],
    ["D/M/YY h:mm:ss A", "5/3/24 2:07:09 PM", second],
    ["YYYY-MM-DD HH:MM:SS", "2024-03-05 14:07:09", second],
    ["yyyy-mm-dd HH:mm:ss", "2024-03-05 14:07:09", second],
    ["yyyy-MM-dd'T'HH:mm:ss.SSSXXX", "2024-03-05T15:07:09.120+01:00", milli],
    ["EEE MMM dd hh:mm:ss a uuuu", "Tue Mar 05 02:07:09 PM 2024", second],
    ["%Y-%m-%dT%H:%M:%S.%f", "2024-03-05T14:07:09.120000", milli],
    ["%d/%b/%Y:%H:%M:%S %z", "05/Mar/2024:15:07:09 +0100", second],
    ["%F at %T", "2024-03-05 at 14:07:09", second],
    ["2006-01-02T15:04:05.000Z07:00", "2024-03-05T14:07:09.120Z", milli],
    ["ISO8601", "2024-03-05T14:07:09.12Z", milli],
    ["UNIX_MS", String(milli), milli],
  ];
  for (const [format, text, time] of cases) {
    const spelt = dotnetSpelling(format);
    assert.equal(
      spelt && compileTimeReader(spelt, "utc")(text, { writtenAt: milli })?.epochMs,
      time,
      `${format} as ${spelt}`,
    );
    assert.equal(dotnetSpelling(spelt), undefined, spelt);
  }
});

test("a format of .NET's own is left alone, with the words in it", () => {
  const formats = `yyyy-MM-ddTHH:mm:ss.fffZ|yyyyMMdd-HHmm|\\[HH:mm:ss\\]|ddd, dd MMM yyyy HH:mm:ss GMT|HH:mm:ss UTC
    |yyyy 'DAY' dd|M/d/yyyy h:mm:ss tt|h:mm AM|%d|D|Y|o|epoch|mm:ss|yyyy/MM/dd/HH/mm|dd/HH/mm|yyyy-MM-dd INFO|HH\\S`;
  for (const format of formats.split("|")) assert.equal(dotnetSpelling(format.trim()), undefined, format);
});
