// The built agent on a Windows machine.
import assert from "node:assert/strict";
import { until } from "./machine.js";

/** A config of one source, one pipe and one Firehose sink, with those three words as their ids. */
export const flow = (source, sink) => ({
  Sources: [{ Id: "source", ...source }],
  Sinks: [{ Id: "sink", SinkType: "KinesisFirehose", StreamName: "logs", BufferInterval: 0.1, ...sink }],
  Pipes: [{ Id: "pipe", SourceRef: "source", SinkRef: "sink" }],
});

/** A source of every line in a folder. */
export const linesIn = (Directory) => ({
  SourceType: "DirectorySource",
  RecordParser: "SingleLine",
  Directory,
  FileNameFilter: "*.log",
  InitialPosition: 0,
});

let sites = 0;

/** A folder on drive C with a config and a state directory, whose agents send to the endpoint `aws`. */
export class WindowsSite {
  dir = `C:\\Site ${sites++}`;
  configFile = `${this.dir}\\appsettings.json`;
  stateDir = `${this.dir}\\state`;

  /** `t` is the test: agents that are still running at its end are killed. */
  constructor(t, machine, aws, config) {
    Object.assign(this, { t, machine, aws });
    machine.write(this.configFile, config);
  }

  spawn(...flags) {
    const args = ["run", "--config", this.configFile, "--state-dir", this.stateDir, ...flags];
    const agent = this.machine.tailrace(args, { env: this.aws.env });
    this.t.after(() => agent.stop("SIGKILL"));
    return agent;
  }

  async start(...flags) {
    const agent = this.spawn(...flags);
    await agent.prints(/ started with /);
    return agent;
  }

  async drain() {
    const { code, stderr } = await this.spawn("--drain").exited;
    assert.equal(code, 0, stderr);
  }

  /** Runs a command that takes `--state-dir`, and gives its output. */
  async command(...args) {
    const { code, stdout, stderr } = await this.machine.tailrace([...args, "--state-dir", this.stateDir]).exited;
    assert.equal(code, 0, stderr);
    return stdout;
  }

  /** One actor's status, once `holds` accepts it. */
  actor(id, holds = () => true) {
    return until(async () => {
      const { actors } = JSON.parse(await this.command("status", "--json"));
      return actors.find((actor) => actor.id === id && holds(actor));
    });
  }
}
