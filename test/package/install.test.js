// Installs the package as users do, outside the checkout, and has it ship a log.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { Site } from "../support/agent.js";
import { loopbackEnv } from "../support/env.js";
import { startKinesalite } from "../support/kinesalite.js";
import { tempDir } from "../support/temp.js";

const run = promisify(execFile);
const checkout = join(import.meta.dirname, "..", "..");
// Without what `npm run` adds, which would point the inner npm back at this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cafile))/i.test(name)),
);
const npm = (cwd, ...args) => run("npm", args, { cwd, env, maxBuffer: 1 << 26 });

async function pack() {
  const dir = tempDir();
  const { stdout } = await npm(checkout, "pack", "--json", "--ignore-scripts", "--pack-destination", dir);
  const [{ filename, files }] = Object.values(JSON.parse(stdout));
  return { tarball: join(dir, filename), paths: files.map(({ path }) => path) };
}

async function assertShips(t, command) {
  const kinesis = await startKinesalite();
  t.after(() => kinesis.close());
  await kinesis.createStream("logs");
  const sink = { SinkType: "KinesisStream", StreamName: "logs", Format: "json", ObjectDecoration: "by=tailrace" };
  const site = new Site(t).flow({
    source: { RecordParser: "SingleLineJson", Encoding: "windows-1252" },
    pipe: { MinThreads: 2 },
    sink,
  });
  writeFileSync(join(site.logDir, "app.log"), '{"price":"\x80 5"}\n', "latin1");
  const args = ["run", "--drain", "--config", site.configFile, "--state-dir", site.stateDir];
  const { stderr } = await run(command, args, { cwd: site.dir, env: loopbackEnv(kinesis.env) });
  assert.deepEqual(
    (await kinesis.readAll("logs")).map(({ data }) => `${data}`),
    ['{"price":"€ 5","by":"tailrace"}\n'],
  );
  assert.doesNotMatch(stderr, /"level":"(warn|error)"/);
}

async function installGlobally(spec) {
  const prefix = tempDir();
  await npm(prefix, "install", "--global", "--prefix", prefix, "--prefer-offline", spec);
  return join(prefix, "bin", "tailrace");
}

test("the package holds the product, and nothing of its tests", async () => {
  const { paths } = await pack();
  assert.deepEqual([...new Set(paths.map((path) => path.split("/")[0]))].sort(), [
    "README.md",
    "config",
    "dist",
    "docs",
    "node_modules",
    "package.json",
  ]);
  assert.deepEqual(
    paths.filter((path) => /\.(dll|exe|c)$/.test(path)),
    [],
  );
});

test("installed from npm pack, it ships a log", async (t) => {
  await assertShips(t, await installGlobally((await pack()).tarball));
});

test("installed globally from a git URL, it ships a log, and brings no library that it has bundled", async (t) => {
  const command = await installGlobally(`git+${pathToFileURL(checkout)}`);
  await assertShips(t, command);
  const installed = readdirSync(join(realpathSync(command), "../../node_modules"));
  assert.ok(installed.includes("lmdb"));
  assert.deepEqual(
    installed.filter((name) => /aws|smithy|pino|commander|esbuild/.test(name)),
    [],
  );
});

test("installed into a project from a git URL, it ships a log", async (t) => {
  const project = tempDir();
  writeFileSync(join(project, "package.json"), "{}");
  await npm(project, "install", "--prefer-offline", `git+${pathToFileURL(checkout)}`);
  await assertShips(t, join(project, "node_modules", ".bin", "tailrace"));
});

test("the example modules check against the packed types, and a mistake does not", async () => {
  const project = tempDir();
  const installed = join(project, "node_modules", "tailrace");
  mkdirSync(installed, { recursive: true });
  await run("tar", ["-xzf", (await pack()).tarball, "-C", installed, "--strip-components=1"]);
  cpSync(join(installed, "config", "examples"), project, { recursive: true });
  const tools = join(checkout, "node_modules");
  const flags = ["--noEmit", "--strict", "--checkJs", "--module", "nodenext", "--target", "es2023", "--skipLibCheck"];
  const check = (files) =>
    run(join(tools, ".bin", "tsc"), [...flags, "--typeRoots", join(tools, "@types"), "--types", "node", ...files], {
      cwd: project,
    });
  const examples = readdirSync(project).filter((name) => name.endsWith(".mjs"));
  assert.ok(examples.length >= 3);
  await check(examples).catch(({ stdout }) => assert.fail(stdout));

  writeFileSync(
    join(project, "wrong.mts"),
    'import type { SourceModule } from "tailrace";\nexport default (async function* () { yield { records: [1] }; }) satisfies SourceModule;',
  );
  await assert.rejects(check(["wrong.mts"]), ({ stdout }) =>
    /'number' is not assignable to type 'string'/.test(stdout),
  );
});
