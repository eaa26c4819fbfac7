import assert from "node:assert/strict";
import { appendFileSync, readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { startAws } from "../support/aws/endpoint.js";
import { flow, linesIn } from "./harness/agent.js";
import { events } from "./harness/event-log.js";
import { AGENT, Machine, until } from "./harness/machine.js";

const aws = await startAws();
const machine = new Machine({ standIns: ["services", "wevtapi", "permissions"], env: aws.env });
after(() => machine.shutDown());
after(() => aws.close());

const SITE = "C:\\My Agent";
const LOG = "C:\\ProgramData\\Tailrace\\logs\\Tailrace.log";
const service = (...args) => machine.tailrace(["service", ...args], { cwd: SITE }).exited;
const configure = (config) => machine.write(`${SITE}\\appsettings.json`, config);
const logged = () =>
  readFileSync(machine.path(LOG), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).msg);
const reported = () => machine.scripts.wevtapi.journal.findLast((note) => note.startsWith("reported"));
const output = async (...args) => (await machine.start(args).exited).stdout;

async function succeeds(...args) {
  const { code, stdout, stderr } = await service(...args);
  assert.equal(code, 0, stderr);
  return stdout;
}

before(async () => {
  configure({});
  await machine.prepareServices();
});

test("without elevation, without a service, or outside one, each command says what to do", async () => {
  machine.scripts.services.send(["ordinary-user"]);
  const results = await Promise.all([service("install"), service("start"), service("run")]);
  machine.scripts.services.reset();
  assert.deepEqual(
    results.map(({ code, stderr }) => `${code} ${stderr.split(". Fix: ")[0]}`),
    [
      "1 tailrace: cannot install the service Tailrace: that needs an administrator",
      "1 tailrace: cannot start the service Tailrace: it is not installed",
      "1 tailrace: cannot run the service Tailrace: only Windows does that",
    ],
  );
});

test("an install that fails halfway is undone, and a repeat completes one that was left half done", async () => {
  const { services, permissions } = machine.scripts;
  services.send(["fail-halfway"]);
  assert.match((await service("install")).stderr, /cannot install the service Tailrace: ChangeServiceConfig2/);
  services.reset();
  assert.match((await service("stop")).stderr, /it is not installed/);

  await output("sc", "create", "Tailrace", "binpath=", "C:\\half.exe");
  await succeeds("install");
  // Nothing for the installing account itself, whose programs would have that without elevation.
  assert.deepEqual(permissions.journal, [
    String.raw`\\?\C:\ProgramData\Tailrace D:P(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)`,
    String.raw`\\?\C:\ProgramData\Tailrace O:BA`,
  ]);
  assert.match(await output("reg", "query", "HKLM\\System\\CurrentControlSet\\Services\\Tailrace"), /UV_THREADPOOL/);
  await succeeds("uninstall");
  services.reset();
});

test("install registers quoted absolute paths, a delayed start and restarts, and can be repeated", async () => {
  assert.match(await succeeds("install", "--config", "other.json"), /^Installed the service Tailrace/);
  assert.deepEqual(machine.scripts.services.journal, [
    "restart after 1000 ms",
    "restart after 10000 ms",
    "restart after 60000 ms",
    "forget failures after 3600 s",
    "failure codes count: 1",
    "delayed start: 1",
  ]);
  assert.match(await succeeds("install", "--config", "appsettings.json"), /^Changed the service Tailrace/);
  const registered = await output("reg", "query", "HKLM\\System\\CurrentControlSet\\Services\\Tailrace");
  const value = (name) => new RegExp(`${name} +REG_\\w+ +(.*)`).exec(registered)[1];
  assert.match(value("Environment"), /^UV_THREADPOOL_SIZE=32\s*$/);
  assert.equal(
    value("ImagePath"),
    `"${machine.nodeExe}" "${AGENT}" "service" "run" "--name" "Tailrace" "--config" "${SITE}\\appsettings.json" ` +
      '"--state-dir" "C:\\ProgramData\\Tailrace\\state"',
  );
  assert.deepEqual([value("Start"), value("Description").slice(0, 10)], ["0x2", "Ships logs"]);
});

test("a broken config stops the service with a failure code, and the log says why", async () => {
  configure("{ broken");
  const { code, stderr } = await service("start");
  const [summary, problem] = stderr.split("\n");
  assert.equal(summary, `tailrace: the service Tailrace stopped at once: its configuration cannot run. See ${LOG}`);
  assert.match(problem, /appsettings\.json:1:3: error: /);
  assert.match(reported(), /^reported Tailrace level=2: The service Tailrace has stopped.*appsettings\.json:1:3/);
  assert.equal(code, 2);
  assert.match(
    await output("sc", "query", "Tailrace"),
    /STOPPED\s+WIN32_EXIT_CODE +: 1066 .*\s+SERVICE_EXIT_CODE +: 2 /,
  );
  assert.match(logged().at(-1), /appsettings\.json:1:3/);
});

test("a start that Windows refuses is not blamed on the failure before it", async () => {
  machine.scripts.services.send(["wrong-password"]);
  const { code, stderr } = await service("start");
  machine.scripts.services.reset();
  assert.match(stderr, /^tailrace: cannot start the service Tailrace: its account cannot log on\. Fix: /);
  assert.equal(code, 1);
  assert.match((await machine.tailrace(["status"]).exited).stderr, /no agent is running.*"tailrace service start"/);
});

test("a part of the config that cannot run is printed and reported, and commands find the service's files", async () => {
  const config = flow(linesIn("logs"));
  config.Sources.push({ Id: "typo", SourceType: "DirectorySorce" });
  configure(config);
  machine.write(`${SITE}\\logs\\a.log`, "");
  await succeeds("install", "--config", "appsettings.json", "--state-dir", "own state");
  assert.match(await succeeds("start"), /is running, but not all of its configuration can:\n.*DirectorySorce/);
  assert.match(reported(), /^reported Tailrace level=3: .*DirectorySorce/);
  const [validate, status] = await Promise.all(["validate", "status"].map((name) => machine.tailrace([name]).exited));
  assert.match(validate.stdout, /My Agent\\appsettings\.json is not valid/);
  assert.match(status.stdout, /typo/);
  await succeeds("stop");
});

test("the service ships from a path relative to its config, flushes on a stop, and repeats nothing", async () => {
  configure(flow(linesIn("logs"), { BufferInterval: 600 }));
  machine.write(`${SITE}\\logs\\a.log`, "");
  for (const line of ["one", "two"]) {
    appendFileSync(machine.path(`${SITE}\\logs\\a.log`), `${line}\r\n`);
    assert.equal(await succeeds("start"), "The service Tailrace is running.\n");
    const sink = async () =>
      JSON.parse((await machine.tailrace(["status", "--json"]).exited).stdout).actors.find(({ id }) => id === "sink");
    await until(async () => (await sink()).received === 1);
    assert.notEqual(aws.lines().at(-1), line);
    await succeeds("stop");
    assert.equal(logged().at(-1), "stopped");
  }
  assert.deepEqual(aws.lines(), ["one", "two"]);
  assert.match(await output("sc", "query", "Tailrace"), /STOPPED\s+WIN32_EXIT_CODE +: 0 /);
});

test("restart gives a running service its new flags, and starts one that is stopped", async () => {
  assert.equal(await succeeds("restart"), "The service Tailrace is running.\n");
  await succeeds("install", "--state-dir", "newer state");
  await succeeds("restart");
  assert.match(logged().at(-1), /started with .*newer state$/);
  await succeeds("stop");
});

test("a native call that never returns does not keep the service from stopping, or from being removed", async () => {
  const { wevtapi } = machine.scripts;
  wevtapi.send(["channel", "System"], events("System", 1, { hangs: 1 }));
  configure(flow({ SourceType: "WindowsEventLogSource", LogName: "System", InitialPosition: 0 }));
  await succeeds("start");
  await until(() => wevtapi.journal.includes("slow lookup"));
  await succeeds("stop");
  assert.deepEqual(logged().slice(-2), ["its thread is stuck in a system call, and is abandoned", "stopped"]);
  assert.match(await output("sc", "query", "Tailrace"), /STOPPED\s+WIN32_EXIT_CODE +: 0 /);
  assert.doesNotMatch(await output("tasklist"), /node\.exe/);
  await succeeds("uninstall");
  assert.match((await service("stop")).stderr, /it is not installed/);
});

test("an agent that crashes does not say that it has stopped, so Windows restarts it whatever its settings", async () => {
  configure({});
  const crash = 'setInterval(() => require("fs").existsSync("C:/crash") && require("no such module"), 50).unref();';
  machine.write("C:\\crash.cjs", `if (require("worker_threads").isMainThread) ${crash}`);
  const flags = `--name Frail --config "${SITE}\\appsettings.json" --state-dir C:\\frail`;
  const line = `"${machine.nodeExe}" --require C:\\crash.cjs "${AGENT}" service run ${flags}`;
  await output("sc", "create", "Frail", "binpath=", line);
  await succeeds("start", "--name", "Frail");
  machine.write("C:\\crash", "");
  await until(async () => !/node\.exe/.test(await output("tasklist")));
  assert.match(readFileSync(machine.path(LOG.replace(/Tailrace\.log/, "Frail.log")), "utf8"), /the agent has crashed/);
  assert.doesNotMatch(await output("sc", "query", "Frail"), /WIN32_EXIT_CODE +: 1066/);
});

test("installing one service leaves the folder open to the account of another", async () => {
  const key = "HKLM\\System\\CurrentControlSet\\Services\\Frail";
  await output("reg", "add", key, "/v", "ObjectName", "/d", "NT AUTHORITY\\LocalService", "/f");
  machine.scripts.permissions.reset();
  await succeeds("install");
  assert.deepEqual(machine.scripts.permissions.journal, []);
});
