// One machine's life with the MSI, in order, and then the other packages.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync, chmodSync, existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { filesIn } from "../../config/deploy/windows/layout.js";
import { startAws } from "../support/aws/endpoint.js";
import { flow, linesIn } from "./harness/agent.js";
import { Machine, until, windowsPath } from "./harness/machine.js";
import { buildPackages, laterMsi, VERSION } from "./harness/packages.js";

const release = buildPackages();
const first = join(release, "tailrace.msi");
const aws = await startAws();
// With no NODE_PATH, only the package's own libraries can load.
const machine = new Machine({ standIns: ["services", "wevtapi", "permissions"], env: { ...aws.env, NODE_PATH: "" } });
before(() => machine.prepareServices());
after(() => machine.shutDown());
after(() => aws.close());

const HOME = "C:\\Program Files\\Tailrace";
const DATA = "C:\\ProgramData\\Tailrace";
const SERVICES = "HKLM\\System\\CurrentControlSet\\Services";
const output = async (...args) => (await machine.start(args).exited).stdout;
const msiexec = async (verb, msi, ...properties) =>
  (await machine.start(["msiexec", verb, windowsPath(msi), "/qn", ...properties]).exited).code;
const tailrace = (...args) => output("cmd", "/c", "call", `${HOME}\\tailrace.cmd`, ...args);
const status = async (...flags) => JSON.parse(await tailrace("status", "--json", ...flags));
const machinePath = () =>
  output("reg", "query", "HKLM\\System\\CurrentControlSet\\Control\\Session Manager\\Environment", "/v", "PATH");
const stateOf = async (name) => /STATE +: \d+ +(\w+)/.exec(await output("sc", "query", name))?.[1];
const read = (file) => (existsSync(machine.path(file)) ? readFileSync(machine.path(file), "utf8") : "");
const reported = () => machine.scripts.wevtapi.journal.join("\n");

let written = 0;

/** Writes 2,000 lines a second during `work`. Each must then have arrived, once and in order. */
async function underLoad(work) {
  const write = () => {
    appendFileSync(machine.path("C:\\logs\\app.log"), Array.from({ length: 20 }, () => `${written++}\r\n`).join(""));
  };
  const writer = setInterval(write, 10);
  try {
    await work();
  } finally {
    clearInterval(writer);
  }
  write();
  await until(() => aws.lines().includes(String(written - 1)));
  assert.deepEqual(aws.lines().map(Number), [...Array(written).keys()]);
}

test("the zip holds the same files as the folder: Windows binaries only, and the notices", () => {
  const files = filesIn(join(release, "tailrace"));
  execFileSync("unzip", ["-q", join(release, "tailrace.zip"), "-d", machine.path("C:\\unzipped")]);
  execFileSync("diff", ["-r", join(release, "tailrace"), machine.path("C:\\unzipped\\tailrace")]);
  const binaries = files.filter((file) => /\.(node|exe|dll|so)$/.test(file));
  assert.ok(binaries.includes("node.exe") && binaries.length >= 3);
  for (const file of binaries) assert.equal(readFileSync(join(release, "tailrace", file), "latin1").slice(0, 2), "MZ");
  const notices = read("C:\\unzipped\\tailrace\\THIRD-PARTY-NOTICES.txt");
  for (const name of ["Node.js", "lmdb", "koffi", "pino", "@aws-sdk/client-s3"]) {
    assert.match(notices, new RegExp(`^${name} \\d`, "m"));
  }
});

test("the packaged node.exe accepts the packaged bytecode", async () => {
  const folder = "C:\\unzipped\\tailrace";
  const spy = windowsPath(join(import.meta.dirname, "guest/bytecode.cjs"));
  machine.write("C:\\zip\\a.log", "line\r\n");
  machine.write("C:\\zip\\appsettings.json", flow(linesIn("C:\\zip"), { SinkType: "FileSystem", FilePath: "out.txt" }));
  const run = ["run", "--drain", "--config", "C:\\zip\\appsettings.json", "--state-dir", "C:\\zip\\state"];
  assert.equal(await output("cmd", "/c", `${folder}\\tailrace.cmd`, "--version"), `${VERSION}\n`);
  const program = [`${folder}\\node.exe`, "--require", spy, `${folder}\\dist\\tailrace.js`];
  const { code, stderr } = await machine.start([...program, ...run]).exited;
  assert.deepEqual([code, read("C:\\zip\\out.txt")], [0, "line\r\n"], stderr);
  assert.deepEqual(read("C:\\bytecode.txt").split("\n").sort(), [
    "",
    ...["main", "pipe", "sink", "source"].map((bundle) => `${bundle}.js accepted`),
  ]);
});

test("a silent install leaves a running service, a command on the PATH, a closed folder and a starter config", async () => {
  assert.equal(await msiexec("/i", first), 0, reported());
  await until(() => read(`${DATA}\\sample-output.txt`) === "Hello from Tailrace\r\n");
  assert.match(await machinePath(), /;C:\\Program Files\\Tailrace\\\s*$/);
  assert.match(
    await output("reg", "query", `${SERVICES}\\Tailrace`),
    /"C:\\Program Files\\Tailrace\\[^"]+\\node\.exe" /,
  );
  assert.ok(machine.scripts.services.journal.includes("restart after 1000 ms"));
  assert.match(machine.scripts.permissions.journal.join("\n"), /ProgramData\\Tailrace D:P\(/);
  assert.equal((await status()).version, VERSION);
});

test("a repair puts the command back, and leaves the service running", async () => {
  const { pid } = await status();
  rmSync(machine.path(`${HOME}\\tailrace.cmd`));
  assert.equal(await msiexec("/i", first, "REINSTALL=ALL", "REINSTALLMODE=omus"), 0, reported());
  assert.ok(existsSync(machine.path(`${HOME}\\tailrace.cmd`)));
  assert.equal((await status()).pid, pid);
});

test("saving a config is all that it takes to ship", async () => {
  machine.write("C:\\logs\\app.log", "");
  await underLoad(() => machine.write(`${DATA}\\appsettings.json`, flow(linesIn("C:\\logs"), { MaxInFlight: 1 })));
});

const second = laterMsi(release, "9.0.0");
const faults = JSON.stringify(windowsPath(join(import.meta.dirname, "guest/broken-release.cjs")));
const broken = laterMsi(release, "9.0.0", `require(${faults});`);

test("an upgrade under load loses and repeats nothing, moves a second service too, and removes the old release", async () => {
  machine.write("C:\\other\\appsettings.json", {});
  const other = ["--name", "Other", "--config", "C:\\other\\appsettings.json", "--state-dir", "C:\\other\\state"];
  await tailrace("service", "install", ...other);
  await underLoad(async () => assert.equal(await msiexec("/i", second), 0, reported()));
  assert.equal((await status()).version, "9.0.0");
  assert.match(readdirSync(machine.path(HOME)).join(), /^9\.0\.0-\w+,tailrace\.cmd$/);
  assert.equal((await machinePath()).match(/Tailrace/g).length, 1);
  assert.match(await output("reg", "query", `${SERVICES}\\Other`), /9\.0\.0-\w+\\node\.exe.*C:\\other\\state/);
  assert.equal(await stateOf("Other"), "STOPPED");
});

test("an upgrade that does not start, or dies halfway, fails and leaves the old release shipping", async () => {
  const registered = () => output("reg", "query", `${SERVICES}\\Tailrace`, "/v", "ImagePath");
  const before = await registered();
  for (const fault of ["service-fails", "setup-dies"]) {
    machine.write("C:\\fault", fault);
    await underLoad(async () => assert.notEqual(await msiexec("/i", broken), 0, fault));
    assert.deepEqual([await registered(), await stateOf("Tailrace")], [before, "RUNNING"], fault);
    assert.equal(await tailrace("--version"), "9.0.0\n");
  }
  assert.match(reported(), /level=2: Tailrace 9\.0\.0 was not installed: the service Tailrace does not start/);
  assert.match(readdirSync(machine.path(HOME)).join(), /^9\.0\.0-\w+,tailrace\.cmd$/);
  assert.match(await machinePath(), /Tailrace/);
});

test("removal leaves the config and the state, and nothing else", async () => {
  assert.equal(await msiexec("/x", second), 0);
  const left = existsSync(machine.path(HOME)) ? readdirSync(machine.path(HOME), { recursive: true }) : [];
  assert.deepEqual([await stateOf("Tailrace"), await stateOf("Other"), left], [undefined, undefined, []]);
  assert.doesNotMatch((await machinePath()) + (await output("reg", "query", "HKLM\\Software")), /Tailrace/);
  assert.match(read(`${DATA}\\appsettings.json`), /KinesisFirehose/);
  assert.match(read(`${DATA}\\state\\format`), /tailrace state/);
});

test("a broken config that a property names is reported, and does not undo the install", async () => {
  machine.write("C:\\site\\agent.json", "{ broken");
  assert.equal(await msiexec("/i", second, "CONFIG=C:\\site\\agent.json", "STATEDIR=C:\\site\\state\\"), 0);
  assert.match(reported(), /level=2: The service Tailrace has stopped.*agent\.json:1:3/);
  assert.match(await output("reg", "query", `${SERVICES}\\Tailrace`), /"--state-dir" "C:\\site\\state"/);
});

// Here, as Wine forgets which products are related once it has removed one of them.
test("an older release is refused, and another build of the same version replaces it and keeps its flags", async () => {
  const before = readdirSync(machine.path(HOME));
  assert.notEqual(await msiexec("/i", first), 0);
  assert.deepEqual(readdirSync(machine.path(HOME)), before);
  machine.write("C:\\fault", "none");
  assert.equal(await msiexec("/i", broken, "START=0"), 0);
  assert.deepEqual(
    readdirSync(machine.path(HOME)).map((name) => before.includes(name)),
    [false, true],
  );
  assert.match(await output("reg", "query", `${SERVICES}\\Tailrace`), /"--config" "C:\\site\\agent\.json"/);
  assert.equal(await msiexec("/x", broken), 0);
});

test("a config that an ordinary user may have put in the data folder is not run as SYSTEM", async () => {
  chmodSync(machine.path(`${DATA}\\appsettings.json`), 0o666);
  assert.equal(await msiexec("/i", first), 0);
  assert.match(await output("reg", "query", `${SERVICES}\\Tailrace`), /Start +REG_DWORD +0x4/);
  assert.match(reported(), /is disabled, as .*appsettings\.json was there before it and Everyone can change it/);
  assert.equal(await stateOf("Tailrace"), "STOPPED");
  assert.equal(await msiexec("/x", first), 0);
});

test("MIGRATE=1 goes on from where the AWS agent was and disables it, and START=0 waits", async () => {
  const [from, data] = ["C:\\Program Files", "C:\\ProgramData"].map((root) => `${root}\\Amazon\\AWSKinesisTap`);
  await output("sc", "create", "AWSKinesisTap", "binpath=", `${from}\\AWSKinesisTap.exe`);
  machine.write(`${from}\\appsettings.json`, flow(linesIn("C:\\old")));
  machine.write("C:\\old\\a.log", "sent\r\nunread\r\n");
  machine.write(`${data}\\Bookmarks\\source.bm`, "C:\\old\\a.log,6\r\n");
  rmSync(machine.path(DATA), { recursive: true });
  assert.equal(await msiexec("/i", first, "MIGRATE=1", "START=0"), 0);
  assert.match(await output("reg", "query", `${SERVICES}\\AWSKinesisTap`), /Start +REG_DWORD +0x4/, reported());
  assert.equal(await stateOf("Tailrace"), "STOPPED");
  await tailrace("service", "start");
  await until(() => aws.lines().length > written);
  assert.deepEqual(aws.lines().slice(written), ["unread"]);
});
