import assert from "node:assert/strict";
import { test } from "node:test";
import { differencesIn } from "#src/cli/migrate/differences.js";
import { load } from "../../support/configs.js";

test("FilePath is reported by what it means to each type of sink", () => {
  const Sinks = [
    { Id: "named", SinkType: "FileSystem", FilePath: "%TEMP%/out" },
    { Id: "default", SinkType: "FileSystem" },
    { Id: "bucket", SinkType: "S3", BucketName: "logs", FilePath: "%TEMP%/", FileName: "a" },
  ];
  const messages = differencesIn(load({ Sinks }).file).map(({ message }) => message);
  assert.deepEqual(
    messages.filter((message) => message.includes("FilePath")),
    [
      'sink "named", FilePath: %NAME% expands',
      'sink "named", FilePath: the file is appended to, not deleted at each start',
      'sink "default", no FilePath: the file is appended to, not deleted at each start',
    ],
  );
});
