import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { tailrace } from "../support/agent.js";
import { tempDir } from "../support/temp.js";

const EXAMPLES = join(import.meta.dirname, "../../config/examples");
const names = readdirSync(EXAMPLES).flatMap((file) => /^([^.]+)\.json$/.exec(file)?.[1] ?? []);
const READS_FILES = /"(Directory|W3SVCLog|ContainerLog)Source"/;
/** Their records hold the time zone of the host, so the tests of `preview` check them. */
const WITHOUT_CASES = ["dhcp", "nps"];
/** What only this machine lacks. */
const EXCUSED = /, Directory: |needs Windows|runs nothing/;

for (const name of names) {
  test(`the recipe ${name} is valid as init writes it, and its cases pass`, async () => {
    const cwd = tempDir();
    const run = (...args) => tailrace(args, { cwd });
    assert.equal((await run("init", name)).code, 0);
    const { valid, problems } = JSON.parse((await run("validate", "--json", "--config", "appsettings.json")).stdout);
    assert.deepEqual([valid, problems.filter(({ message }) => !EXCUSED.test(message))], [true, []]);
    const readsFiles = READS_FILES.test(readFileSync(join(cwd, "appsettings.json"), "utf8"));
    if ((!readsFiles || WITHOUT_CASES.includes(name)) && !existsSync(join(cwd, "appsettings.test.json"))) return;
    const { code, stdout, stderr } = await run("test", "appsettings.json");
    assert.equal(code, 0, stdout + stderr);
    const remarks = `${stdout}${stderr}`.split("\n").filter((line) => !/^(ok |\d+ cases? passed|$)/.test(line));
    assert.deepEqual(
      remarks.filter((line) => !EXCUSED.test(line)),
      [],
    );
  });
}

test("the recipe backfill takes every generation of a log", async () => {
  const cwd = tempDir();
  await tailrace(["init", "backfill"], { cwd });
  const logs = ["a.log", "a.log-20260302", "a.log.1", "a.log.2.gz"];
  mkdirSync(join(cwd, "logs"));
  for (const name of logs) writeFileSync(join(cwd, "logs", name), name.endsWith(".gz") ? gzipSync(name) : name);
  const { stdout } = await tailrace(["files", "--json", "--config", "appsettings.json", "--state-dir", "state"], {
    cwd,
  });
  assert.deepEqual(
    JSON.parse(stdout).sources[0].files.map(({ path }) => basename(path)),
    logs,
  );
});

test("init lists every recipe with what it does, and suggests the nearest name", async () => {
  const lines = (await tailrace(["init", "--list"])).stdout.trimEnd().split("\n");
  assert.deepEqual(
    lines.map((line) => /^(\S+) +\S.*\.$/.exec(line)?.[1]),
    names,
  );
  const cwd = tempDir();
  const { code, stderr } = await tailrace(["init", "backfil"], { cwd });
  assert.deepEqual([code, readdirSync(cwd)], [2, []]);
  assert.match(stderr, /did you mean "backfill"\?/);
});
