import { readdirSync, readFileSync } from "node:fs";
import { Serial } from "#src/base/serial.js";

const EXIT_BAD_CONFIG = 2;

/** The agent's process, kept running as a service manager would. */
export class Service {
  /** Undefined while it is down. */
  agent;
  /** The versions of the config that the file holds, and that the agent runs: `{ text, mistake, sources, sinks }`. */
  saved;
  running;
  /** Exits of the agent that nobody asked for, and stops that failed. */
  deaths = [];
  /** Milliseconds from each SIGKILL until every actor ran again. */
  recoveries = [];
  /** Every process so far. */
  agents = [];
  #serial = new Serial();

  /** `flagsFor` gives the flags of the agent's nth start. `onEnd` is called as each process ends. */
  constructor(site, journal, { flagsFor, onEnd }) {
    Object.assign(this, { site, journal, flagsFor, onEnd });
  }

  /** Never during a start, so that it is known which version each process has loaded. */
  save(version) {
    return this.#serial.run(async () => {
      this.#write(version);
      if (!this.agent) await this.#start();
    });
  }

  /** `how` is "sigkill" or "clean restart". A `version` is saved while the agent is down. */
  restart(how, version) {
    return this.#serial.run(async () => {
      const wasUp = this.agent !== undefined;
      const endedAt = performance.now();
      await this.#end(how);
      if (version) this.#write(version);
      await this.#start();
      if (wasUp && how === "sigkill" && this.agent) this.agent.killedAt = endedAt;
    });
  }

  stop() {
    return this.#serial.run(() => this.#end("clean restart"));
  }

  /** The agent's status, if it is up and answers. One that has died is started again. */
  async status() {
    const { agent } = this;
    if (!agent) return undefined;
    if (agent.child.exitCode !== null || agent.child.signalCode !== null) {
      await this.#serial.run(() => this.agent === agent && this.#revive(agent));
      return undefined;
    }
    // The agent may be killed in mid-call.
    const status = await this.site.status().catch(() => undefined);
    if (this.agent !== agent || !status) return undefined;
    const isUp = ({ state, restarts }) => state !== "starting" || restarts > 0;
    if (agent.killedAt && status.actors.every(isUp)) {
      this.recoveries.push(performance.now() - agent.killedAt);
      agent.killedAt = undefined;
    }
    return status;
  }

  /** Linux only. */
  resources() {
    try {
      const proc = `/proc/${this.agent.child.pid}`;
      const field = (name) => Number(new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync(`${proc}/status`, "utf8"))[1]);
      return {
        residentMiB: field("VmRSS") / 1024,
        threads: field("Threads"),
        handles: readdirSync(`${proc}/fd`).length,
      };
    } catch {
      return undefined;
    }
  }

  #write(version) {
    this.site.configure(version.text);
    this.saved = version;
    this.journal.note("config", version.summary);
  }

  async #end(how) {
    const { agent } = this;
    if (!agent) return;
    this.agent = undefined;
    await this.journal.during(how, undefined, async () => {
      const { code, signal } = await (how === "sigkill" ? agent.kill() : agent.stop());
      if (how === "sigkill" ? signal !== "SIGKILL" : code !== 0) await this.#mourn(agent);
    });
    this.onEnd();
  }

  async #revive(agent) {
    this.agent = undefined;
    await this.#mourn(agent);
    this.onEnd();
    await this.#start();
  }

  async #mourn(agent) {
    const { code, signal, stderr } = await agent.exited;
    this.journal.note("death", `${code ?? signal}`);
    this.deaths.push(`at ${this.journal.clock()}, with ${code ?? signal}:\n${stderr.slice(-2000)}`);
  }

  async #start() {
    const agent = this.site.spawn(this.flagsFor(this.agents.length));
    this.agents.push(agent);
    this.journal.note("start", `process ${agent.child.pid}`);
    try {
      await agent.logged(/ started with /);
      this.agent = Object.assign(agent, { startedAt: performance.now() });
    } catch (error) {
      // With a config in which nothing can run, it stays down until the next save.
      if ((await agent.kill()).code !== EXIT_BAD_CONFIG || !this.saved.mistake) throw error;
    }
    this.running = this.saved;
  }
}
