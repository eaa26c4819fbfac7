import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { userInfo } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { copyPrefix, windowsPath } from "../../../config/deploy/windows/wine.js";
import { loopbackEnv } from "../../support/env.js";
import { tempDir } from "../../support/temp.js";
import { nativePackages, nodeExe, ROOT, standInDll, WINE_ENV } from "./install.js";
import { Script } from "./script.js";

const PATIENCE_MS = 120_000;

export { windowsPath };

export const AGENT = windowsPath(process.env.TAILRACE_CLI ?? join(ROOT, "dist/tailrace.js"));
const guestFile = (name) => windowsPath(join(ROOT, "test/wine/guest", name));

/** Resolves with the first truthy result of `probe`. Wine can only write to files, and those have to be polled. */
export async function until(probe, describe = () => String(probe)) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(25)) {
    const result = await probe();
    if (result) return result;
  }
  assert.fail(`gave up waiting for ${describe()}`);
}

/** A Windows program that was started. */
class Program {
  #child;
  #output;

  constructor(args, options, output) {
    this.#output = output;
    const files = [fs.openSync(`${output}.out`, "w"), fs.openSync(`${output}.err`, "w")];
    this.#child = spawn("wine", args, { ...options, stdio: ["ignore", ...files] });
    for (const file of files) fs.closeSync(file);
    /** Resolves with `{ code, stdout, stderr }`. */
    this.exited = once(this.#child, "exit").then(([code]) => ({ code, stdout: this.stdout, stderr: this.stderr }));
  }

  get stdout() {
    return fs.readFileSync(`${this.#output}.out`, "utf8");
  }

  get stderr() {
    return fs.readFileSync(`${this.#output}.err`, "utf8");
  }

  /** Waits until either output matches. */
  prints(pattern) {
    const all = () => this.stdout + this.stderr;
    return until(
      () => pattern.exec(all()),
      () => `${pattern} in:\n${all()}`,
    );
  }

  /** Wine turns SIGINT into Ctrl+C. */
  stop(signal = "SIGINT") {
    this.#child.kill(signal);
    return this.exited;
  }
}

/**
 * A Windows machine of its own: a Wine prefix with its own server, registry, services and drive C. Booting takes a few
 * seconds, so share one within a test file, and call `shutDown` after it.
 */
export class Machine {
  #prefix = tempDir();
  #started = 0;
  nodeExe = windowsPath(nodeExe());

  /** For each name in `standIns`, the functions of stand-ins/NAME.c replace their namesakes in any system DLL. */
  constructor({ standIns = [], env = {} } = {}) {
    copyPrefix(this.#prefix);
    for (const folder of ["output", "drive_c/stand-ins", `drive_c/users/${userInfo().username}/Temp`])
      fs.mkdirSync(join(this.#prefix, folder), { recursive: true });
    const dlls = Object.fromEntries(standIns.map((name) => [name, windowsPath(standInDll(name))]));
    /** By stand-in name. */
    this.scripts = Object.fromEntries(standIns.map((name) => [name, new Script(this.path(`C:\\stand-ins\\${name}`))]));
    /** What node.exe needs on this machine. */
    this.nodeEnv = {
      NODE_OPTIONS: `--require "${guestFile("preload.cjs").replaceAll("\\", "/")}"`,
      NODE_PATH: windowsPath(nativePackages()),
      WINE_STAND_INS: JSON.stringify(dlls),
      WINE_LMDB_SHIM: windowsPath(standInDll("lmdb-shim")),
    };
    this.env = loopbackEnv({ ...WINE_ENV, WINEPREFIX: this.#prefix, LC_ALL: "C.UTF-8", ...this.nodeEnv, ...env });
    this.#server("--persistent");
    // Also when a test throws at the top level; first, as the prefix is removed at exit too.
    process.prependListener("exit", () => this.shutDown());
  }

  /** Where the host finds a file on drive C. */
  path(pathOnC) {
    return join(this.#prefix, "drive_c", ...pathOnC.split("\\").slice(1));
  }

  /** Writes a file on drive C, and the folders above it. Anything but text or bytes is written as JSON. */
  write(pathOnC, content) {
    fs.mkdirSync(dirname(this.path(pathOnC)), { recursive: true });
    const plain = typeof content === "string" || Buffer.isBuffer(content);
    fs.writeFileSync(this.path(pathOnC), plain ? content : JSON.stringify(content));
  }

  /**
   * Call before anything else runs. A service takes its environment from the registry, so this puts what node.exe and
   * the loopback endpoint need there, allows for a slow start, and reboots.
   */
  async prepareServices() {
    const wanted = Object.entries(this.env).filter(([name]) => name in this.nodeEnv || name.startsWith("AWS_"));
    const control = "HKEY_LOCAL_MACHINE\\System\\CurrentControlSet\\Control";
    const lines = [
      "REGEDIT4",
      `[${control}]`,
      `"ServicesPipeTimeout"="${PATIENCE_MS}"`,
      `[${control}\\Session Manager\\Environment]`,
      ...wanted.map(([name, value]) => `"${name}"=${JSON.stringify(value)}`),
      // Wine would give services C:\users\Public.
      "[HKEY_CURRENT_USER\\Environment]",
      String.raw`"ProgramData"="C:\\ProgramData"`,
    ];
    this.write("C:\\services.reg", `${lines.join("\r\n")}\r\n`);
    assert.equal((await this.start(["reg", "import", "C:\\services.reg"]).exited).code, 0);
    this.reboot();
  }

  reboot() {
    for (const flag of ["--kill", "--wait", "--persistent"]) this.#server(flag);
  }

  /** Starts any Windows program, such as `["sc", "query", "x"]`, in C:\ unless `cwd` names another folder. */
  start(args, { env, cwd = "C:\\" } = {}) {
    const output = join(this.#prefix, "output", String(this.#started++));
    return new Program(args, { env: { ...this.env, ...env }, cwd: this.path(cwd) }, output);
  }

  node(args, options) {
    return this.start([this.nodeExe, ...args], options);
  }

  /** Starts the built agent. */
  tailrace(args, options) {
    return this.node([AGENT, ...args], options);
  }

  /** Calls a function that the module at `url` exports, in a node.exe of its own. Arguments and result are JSON. */
  async call(url, name, ...args) {
    const request = `C:\\calls\\${this.#started}.json`;
    this.write(request, { module: windowsPath(fileURLToPath(url)), name, args });
    const { code, stdout, stderr } = await this.node([guestFile("call.js"), request]).exited;
    assert.equal(code, 0, stdout + stderr);
    return JSON.parse(fs.readFileSync(this.path(request), "utf8")).result;
  }

  /** Runs the node:test file at `url` in one node.exe, and reports each of its tests as a subtest of `t`. */
  async runSuite(t, url) {
    const { code, stdout, stderr } = await this.node(["--test-reporter=tap", windowsPath(fileURLToPath(url))]).exited;
    const results = [...stdout.matchAll(/^(ok|not ok) \d+ - (.*)\n((?: .*\n)*)/gm)];
    for (const [, outcome, name, detail] of results) await t.test(name, () => assert.ok(outcome === "ok", detail));
    assert.ok(code === 0 && results.length > 0, `exit code ${code}\n${stderr}`);
  }

  /** Ends every process of this machine, and of no other. */
  shutDown() {
    // With a plain --kill the server ends its clients first; SIGKILL would orphan them.
    for (const flag of ["--kill", "--wait"]) this.#server(flag);
  }

  #server(flag) {
    spawnSync("wineserver", [flag], { env: this.env, stdio: "ignore" });
  }
}
