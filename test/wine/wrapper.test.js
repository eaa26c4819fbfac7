import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startAws } from "../support/aws/endpoint.js";
import { cri } from "../support/node.js";
import { flow, WindowsSite } from "./harness/agent.js";
import { AGENT, Machine, until, windowsPath } from "./harness/machine.js";

const aws = await startAws();
const machine = new Machine();
after(() => machine.shutDown());
after(() => aws.close());

function siteWith(t, source = { SourceType: "ProcessOutputSource" }, sink = {}) {
  aws.records.length = 0;
  return new WindowsSite(t, machine, aws, flow(source, { BufferInterval: 600, ...sink }));
}

const PATIENT = ["--stop-timeout", "60", "--"];
const node = (script, ...args) => {
  machine.write("C:\\my app\\main.js", script);
  return [machine.nodeExe, "C:\\my app\\main.js", ...args];
};

test("arguments reach the command unchanged, its output passes and is sent, and its exit code is the agent's", async (t) => {
  const args = ["a b", 'say "hi"', "", "C:\\dir with\\", "%PATH%", "--", "é&^|"];
  const script =
    'console.error("err"); process.stdout.write(JSON.stringify(process.argv.slice(2))); process.exitCode = 42';
  const { code, stdout, stderr } = await siteWith(t).spawn(...PATIENT, ...node(script, ...args)).exited;
  assert.deepEqual([code, stdout, aws.lines().sort()], [42, JSON.stringify(args), [stdout, "err"]], stderr);
});

test("a batch file runs, and the first line that it logs is caught", async (t) => {
  machine.write("C:\\logs\\a.log", "before\r\n");
  machine.write("C:\\my app\\start.cmd", "@echo %~1>>C:\\logs\\a.log\r\n@echo printed\r\n@exit /b 7\r\n");
  const site = siteWith(t, { SourceType: "DirectorySource", RecordParser: "SingleLine", Directory: "C:\\logs" });
  const { code, stdout, stderr } = await site.spawn(...PATIENT, "C:\\my app\\start.cmd", "first line").exited;
  assert.deepEqual([code, stdout, aws.lines()], [7, "printed\r\n", ["first line"]], stderr);
});

const STOPPABLE =
  'process.on("SIGINT", () => { console.log("bye"); process.exit(3); }); console.log("up and running"); setInterval(() => {}, 1e3)';

// A process that is started in a group of its own ignores Ctrl+C, as this one is made to.
const KOFFI = JSON.stringify(windowsPath(createRequire(import.meta.url).resolve("koffi")));
const DEAF = `require(${KOFFI}).load("kernel32.dll").func("int SetConsoleCtrlHandler(void *, int)")(null, 1);`;

for (const [name, first] of Object.entries({ "": "", ", though the agent was started deaf to it": DEAF })) {
  test(`a stop reaches the command as Ctrl+C${name}, and what it then prints is sent`, async (t) => {
    const site = siteWith(t);
    // A hidden window gives the agent a console, as a container does.
    const opener = `const agent = require("child_process").spawn(process.execPath, process.argv.slice(2), { windowsHide: true });
      agent.stdout.pipe(process.stdout); agent.stderr.pipe(process.stderr); agent.on("exit", (code) => console.log("the agent gave", code))`;
    machine.write("C:\\opener.js", opener);
    machine.write("C:\\first.js", `if (require("worker_threads").isMainThread) { ${first} }`);
    const run = [
      AGENT,
      "run",
      "--config",
      site.configFile,
      "--state-dir",
      site.stateDir,
      ...PATIENT,
      ...node(STOPPABLE),
    ];
    const agent = machine.node(["C:\\opener.js", "--require", "C:\\first.js", ...run], { env: aws.env });
    await agent.prints(/up and running/);
    await site.command("stop");
    const [, code] = await agent.prints(/the agent gave (\w+)\s/);
    assert.deepEqual([code, aws.lines()], ["3", ["up and running", "bye"]], agent.stderr);
  });
}

test("without a console, a stop ends the command outright", async (t) => {
  const site = siteWith(t);
  const agent = site.spawn(...PATIENT, ...node(STOPPABLE));
  await agent.prints(/up and running/);
  await site.command("stop");
  assert.deepEqual([(await agent.exited).code, aws.lines()], [143, ["up and running"]]);
});

test("when the agent is killed, the command's own children end too", async (t) => {
  const script = 'setInterval(() => require("fs").appendFileSync("C:/beats", "."), 20); console.log("beating")';
  machine.write("C:\\beats", "");
  const agent = siteWith(t).spawn("--", "cmd", "/c", ...node(script));
  await agent.prints(/beating/);
  const beats = () => readFileSync(machine.path("C:\\beats")).length;
  await until(() => beats() > 0);
  await agent.stop("SIGKILL");
  await until(async () => beats() === (await sleep(2000).then(beats)));
});

test("a command that cannot start is a clear error", async (t) => {
  const { code, stderr } = await siteWith(t).spawn("--", "no-such-program").exited;
  assert.equal(code, 127);
  assert.match(stderr, /cannot start "no-such-program": .*"cmd \/c"/);
});

test("a Windows node's logs are found in their usual place, and joined across a rotation", async (t) => {
  const file = "C:\\var\\log\\pods\\shop_iis-0_1f\\web\\0.log";
  machine.write(`${file}.20240305-101112`, cri("GET ", { partial: true }));
  machine.write(file, cri("/ 200\r"));
  await siteWith(t, { SourceType: "ContainerLogSource" }, { TextDecoration: "{$Pod}/{$Container} {_record}" }).drain();
  assert.deepEqual(aws.lines(), ["iis-0/web GET / 200"]);
});
