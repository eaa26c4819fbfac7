import assert from "node:assert/strict";
import { linkSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { loadConfigs } from "#src/agent/config/load.js";
import { forbidBlocking } from "#src/base/blocking.js";
import { Site } from "../../support/agent.js";
import { put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";
import { flowsOf, validate } from "./validate.js";

const flow = (Directory, FilePath, source) => ({
  source: { Directory, FileNameFilter: "*.log", ...source },
  sink: { SinkType: "FileSystem", FilePath },
});
const deep = { IncludeSubdirectories: true };
const looping = (messages) =>
  messages.flatMap((message) => /^error: pipe "(\w+)".* in a loop/.exec(message)?.[1] ?? []);

test("a sink whose file comes back to a source that feeds it is an error, and its neighbours are not", async () => {
  const dir = tempDir();
  const env = { OUT: join(dir, "variable"), TMPDIR: join(dir, "temp"), TEMP: join(dir, "temp") };
  const loops = {
    plain: flow("plain", "plain/out.log"),
    relative: flow(join(dir, "relative"), "./elsewhere/../relative/out.log"),
    below: flow("below", "below/a/b/out.log", deep),
    variable: flow("variable", "{env:OUT}/{ComputerName}.log"),
    unnamed: flow("temp", undefined, { FileNameFilter: "*.txt" }),
    windows: flow("C:\\Logs\\", "c:\\logs\\OUT.LOG"),
    there: flow("one", "two/out.log"),
    back: flow("two", "one/out.log"),
    path: flow("paths", "paths/a/b/out.log", { FileNameFilter: "a/**/*.log" }),
  };
  const harmless = {
    otherName: flow("name", "name/out.txt"),
    notBelow: flow("flat", "flat/a/out.log"),
    otherFolder: flow("some", "some/out/out.log", { ...deep, IncludeDirectoryFilter: "in" }),
    excluded: flow("most", "most/out.log", { ExcludeFilter: "out.*" }),
    prefix: flow("log", "logs/out.log", deep),
    first: flow("chain1", "chain2/out.log"),
    second: flow("chain2", "chain3/out.log"),
    intoLoop: flow("outside", "one/more.log"),
  };
  const { code, messages } = await validate(flowsOf({ ...loops, ...harmless }), { dir, env });
  assert.deepEqual(looping(messages), Object.keys(loops));
  assert.equal(code, 2);
  assert.match(
    messages.find((message) => message.includes('pipe "there"')),
    /sink "there" writes .*two.out\.log, which source "back" reads; sink "back" writes .*, which source "there" reads\. Fix: /,
  );
});

test("a loop is found through links", { skip: process.platform === "win32" }, async () => {
  const dir = tempDir();
  const at = (name) => join(dir, name);
  for (const name of "a b c d e e-out f g".split(" ")) mkdirSync(at(name));
  const links = {
    "a-link": "a",
    "b-link": "b",
    "c/app.log": "../c-out/later.txt",
    "d-out.txt": "d/later.log",
    "e/more": "../e-out",
    "g/app.txt": "../g-out.log",
    "g/self": ".",
    "g/knot.log": "knot.log",
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, at(name));
  linkSync(put(at("f-out.txt"), ""), at("f/app.log"));
  const loops = {
    sourceFolder: flow("a-link", "a/out.log"),
    sinkFolder: flow("b", "b-link/out.log"),
    sourceFile: flow("c", "c-out/later.txt"),
    sinkFile: flow("d", "d-out.txt"),
    subfolder: flow("e", "e-out/out.log", deep),
    hard: flow("f", "f-out.txt"),
  };
  const { messages } = await validate(flowsOf({ ...loops, unselected: flow("g", "g-out.log", deep) }), { dir });
  assert.deepEqual(looping(messages), Object.keys(loops));
});

test("a loop over two config files is an error in both", async () => {
  const dir = tempDir();
  const extra = put(join(dir, "configs", "web.json"), flowsOf({ back: flow("../two", "../one/out.log") }));
  const { messages, file } = await validate(flowsOf({ there: flow("one", "two/out.log") }), { dir });
  assert.deepEqual(looping(messages), ["there", "back"]);
  assert.ok(messages.some((message) => message.includes(`which source "back" of ${extra} reads`)));
  assert.deepEqual(
    loadConfigs(file).map(({ pipes, skipped }) => [pipes, skipped.map(({ kind, id }) => `${kind} ${id}`)]),
    [
      [[], ["pipe there"]],
      [[], ["pipe back"]],
    ],
  );
});

test("run leaves out the pipe that loops, and the source's other pipes go on", async (t) => {
  const site = new Site(t);
  put(join(site.logDir, "app.log"), "one\ntwo\n");
  const [echo, copy] = [put(join(site.dir, "echo.txt"), ""), join(site.dir, "copy.txt")];
  linkSync(echo, join(site.logDir, "echo.log"));
  site.configure({
    Sources: [site.source()],
    Sinks: Object.entries({ echo, copy }).map(([Id, FilePath]) => ({ Id, SinkType: "FileSystem", FilePath })),
    Pipes: ["echo", "copy"].map((SinkRef) => ({ SourceRef: "source", SinkRef })),
  });
  const { stderr } = await site.drain();
  assert.equal(readFileSync(echo, "utf8"), "");
  assert.deepEqual(readFileSync(copy, "utf8").trim().split(/\s+/), ["one", "two"]);
  assert.match(stderr, /in a loop/);
});

test("a thread that may not block finds a loop through a link too", () => {
  const dir = tempDir();
  linkSync(put(join(dir, "logs", "app.log"), ""), join(dir, "out.txt"));
  const file = put(
    join(dir, "appsettings.json"),
    flowsOf({ linked: flow("logs", "out.txt"), fine: flow("logs", "b.txt") }),
  );
  // For the rest of this process, so this test comes last.
  forbidBlocking();
  assert.deepEqual(
    loadConfigs(file)[0].pipes.map(({ id }) => id),
    ["fine"],
  );
});
