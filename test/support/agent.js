// Starts the real, built agent as its own process.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { appendFileSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { callAgent } from "#src/agent/control/client.js";
import { loopbackEnv } from "./env.js";
import { tempDir } from "./temp.js";

/** `TAILRACE_CLI` names another build to try, such as an earlier release. */
export const CLI = process.env.TAILRACE_CLI ?? fileURLToPath(import.meta.resolve("#dist/tailrace.js"));
const PATIENCE_MS = 120_000;

/** One run of the command line. */
export class Cli {
  stdout = "";
  stderr = "";
  /** The lines of its log, parsed. */
  logs = [];
  #events = new EventEmitter().setMaxListeners(0);
  #ended = false;

  constructor(args, { env, cwd, nodeArgs = [] } = {}) {
    this.child = spawn(process.execPath, [...nodeArgs, CLI, ...args], { env: loopbackEnv(env), cwd, stdio: "pipe" });
    this.child.stdout.setEncoding("utf8").on("data", (text) => {
      this.stdout += text;
      this.#events.emit("output");
    });
    createInterface({ input: this.child.stderr }).on("line", (line) => {
      this.stderr += `${line}\n`;
      // LMDB prints a failed write without a line end.
      const json = line.replace(/^Write error: [^{]*/, "");
      if (json.startsWith("{")) this.logs.push(JSON.parse(json));
      this.#events.emit("output");
    });
    /** Resolves with `{ code, signal, stdout, stderr, logs }`. */
    this.exited = once(this.child, "close").then(([code, signal]) => {
      this.#ended = true;
      this.#events.emit("output");
      return { code, signal, stdout: this.stdout, stderr: this.stderr, logs: this.logs };
    });
  }

  /** Resolves with the first truthy result of `check`, which is tried after each piece of output. */
  async until(check, what = String(check)) {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    for (;;) {
      const found = check();
      if (found) return found;
      if (this.#ended || signal.aborted) throw new Error(`never saw ${what}. The log:\n${this.stderr}`);
      await once(this.#events, "output", { signal }).catch(() => {});
    }
  }

  /** The `count`th log line whose message matches. */
  logged(pattern, count = 1) {
    return this.until(() => this.logs.filter(({ msg }) => pattern.test(msg))[count - 1], pattern);
  }

  /** On Windows every signal is a kill, so there an agent is asked by `tailrace stop`. */
  stop() {
    const { spawnargs } = this.child;
    const isAgent = spawnargs.includes("run") && spawnargs.includes("--state-dir");
    if (process.platform !== "win32" || !isAgent) this.child.kill("SIGTERM");
    else void tailrace(["stop", "--state-dir", spawnargs[spawnargs.indexOf("--state-dir") + 1]]);
    return this.exited;
  }

  kill() {
    this.child.kill("SIGKILL");
    return this.exited;
  }
}

/** Runs a command to its end. */
export const tailrace = (args, options) => new Cli(args, options).exited;

/** A folder with a config, a state directory and a `logs` directory, and the agents that run on it. */
export class Site {
  dir = tempDir();
  logDir = join(this.dir, "logs");
  stateDir = join(this.dir, "state");
  configFile = join(this.dir, "appsettings.json");

  /** `t` is the test: agents that are still running at its end are killed. `env` is added to each command's. */
  constructor(t, { env } = {}) {
    this.t = t;
    this.env = env;
    mkdirSync(this.logDir);
  }

  /** Writes the config, an object or text, in one step. */
  configure(config) {
    writeFileSync(`${this.configFile}.new`, typeof config === "string" ? config : JSON.stringify(config, null, 2));
    renameSync(`${this.configFile}.new`, this.configFile);
    return this;
  }

  /** A source that reads every line of `logDir`. */
  source(keys = {}) {
    const type = { SourceType: "DirectorySource", RecordParser: "SingleLine" };
    return { Id: "source", ...type, Directory: this.logDir, FileNameFilter: "*.log", InitialPosition: 0, ...keys };
  }

  /** Configures one source, one pipe and one sink, with those three words as their ids. */
  flow({ source, pipe, sink, ...sections }) {
    return this.configure({
      Sources: [this.source(source)],
      Sinks: [{ Id: "sink", ...sink }],
      Pipes: [{ Id: "pipe", SourceRef: "source", SinkRef: "sink", ...pipe }],
      ...sections,
    });
  }

  /** Adds lines to a log in `logDir`, and gives them back. */
  append(lines, name = "app.log") {
    appendFileSync(join(this.logDir, name), lines.map((line) => `${line}\n`).join(""));
    return lines;
  }

  /** Spawns `tailrace run`. */
  spawn(flags = [], options = {}) {
    const args = ["run", "--config", this.configFile, "--state-dir", this.stateDir, ...flags];
    const agent = new Cli(args, { env: this.env, ...options });
    this.t?.after(() => agent.kill());
    return agent;
  }

  /** Spawns it, and waits until it has started. */
  async start(flags, options) {
    const agent = this.spawn(flags, options);
    await agent.logged(/ started with /);
    return agent;
  }

  drain(flags = [], options) {
    return this.spawn(["--drain", ...flags], options).exited;
  }

  /** A drain that must succeed. Gives its log. */
  async drained(flags) {
    const { code, stderr } = await this.drain(flags);
    assert.equal(code, 0, stderr);
    return stderr;
  }

  /** The running agent's status, once `holds` accepts it. Nothing announces such changes, so this asks until it does. */
  async status(holds = () => true, { everyMs = 20 } = {}) {
    for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(everyMs)) {
      for await (const status of callAgent(this.stateDir, "status")) {
        if (holds(status)) return status;
        if (Date.now() > deadline) throw new Error(`never saw ${holds}: ${JSON.stringify(status)}`);
      }
    }
  }

  /** The same for one actor. */
  async actor(id, holds = () => true) {
    const find = ({ actors }) => actors.find((actor) => actor.id === id && holds(actor));
    return find(await this.status(find));
  }

  /** Runs a command that takes `--state-dir`. */
  command(...args) {
    return tailrace([...args, "--state-dir", this.stateDir], { env: this.env });
  }
}
