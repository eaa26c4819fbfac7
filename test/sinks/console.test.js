import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { test } from "node:test";

/** Runs `body` in a process whose standard output is a non-blocking pipe, with the Console sink as `sink`. */
function printer(body) {
  const script = `
    import { consoleSink } from "#src/sinks/console/index.js";
    import { readOptions } from "./test/support/options.js";
    import { contextOf, deliver } from "./test/support/records.js";
    process.stdout.cork();
    const sink = await consoleSink.create(readOptions(consoleSink), contextOf());
    ${body}`;
  return spawn(process.execPath, ["--input-type=module", "-e", script]);
}

test("prints whole lines in order through a pipe that keeps filling", async () => {
  const child = printer(`for (const letter of "abé") await deliver(sink, [letter.repeat(2e6), letter]);`);
  const expected = [..."abé"].map((letter) => `${letter.repeat(2e6)}\n${letter}\n`).join("");
  assert.ok((await text(child.stdout)) === expected);
});

test("keeps the records when the reader has gone", async () => {
  const child = printer(`
    await new Promise((resolve) => process.stdin.on("end", resolve).resume());
    await deliver(sink, ["a"]).catch((error) => console.error(error.kind, error.message));`);
  await once(child.stdout.destroy(), "close");
  child.stdin.end();
  assert.match(await text(child.stderr), /^fix standard output: /);
});
