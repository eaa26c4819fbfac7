// Runs test files: node test/run.js [FOLDER_OR_FILE...]. Node 20 cannot glob, so they are listed here.
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { loopbackEnv } from "./support/env.js";

/** These need more than npm installs, and run only when named. */
const SEPARATE_SUITES = ["wine", "cluster", "moto", "browser", "package", "logrotate"].map(
  (name) => join("test", name) + sep,
);

const testsIn = (path) =>
  statSync(path).isFile()
    ? [path]
    : readdirSync(path, { recursive: true })
        .filter((name) => name.endsWith(".test.js"))
        .map((name) => join(path, name));

const named = process.argv.slice(2);
const files = named.length
  ? named.flatMap(testsIn)
  : testsIn("test").filter((file) => !SEPARATE_SUITES.some((suite) => file.startsWith(suite)));

const flags = ["--test", "--test-reporter=spec", "--test-concurrency=2", "--test-timeout=600000"];
const { status } = spawnSync(process.execPath, [...flags, ...files.sort()], { stdio: "inherit", env: loopbackEnv() });
process.exit(status ?? 1);
