import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { waitUntil } from "#src/base/bounded-waits.js";
import { Site } from "../../support/agent.js";
import { put } from "../../support/configs.js";

/** A sink that appends to `NAME.out` beside it, after running `before` with the `records`. */
export const sinkText = (before = "", top = "") => `
  import * as fs from "node:fs";
  const beside = (name) => new URL(name, import.meta.url);
  ${top}
  export default (options, context) => ({
    async send(records, request) {
      ${before}
      fs.appendFileSync(beside(context.id + ".out"), records.map((record) => record + "\\n").join(""));
    },
  });`;

/** A step that runs `body` with the `record`, and then returns it. */
export const stepText = (body, top = "") => `
  import * as fs from "node:fs";
  import { inspect } from "node:util";
  const beside = (name) => new URL(name, import.meta.url);
  const kept = [];
  ${top}
  export default () => (record) => {
    ${body}
    return record;
  };`;

export const moduleStep = () => ({ Type: "Module", Path: "step.mjs" });
export const moduleSink = (keys) => ({ SinkType: "Module", Path: "sink.mjs", BufferInterval: 0.01, ...keys });
export const fileSink = (id = "sink") => ({ SinkType: "FileSystem", FilePath: `${id}.out`, BufferInterval: 0.01 });

export const byId = ({ actors }, key) => Object.fromEntries(actors.map((actor) => [actor.id, actor[key]]));

export class ModuleSite extends Site {
  put(name, text) {
    put(join(this.dir, name), text);
    return this;
  }

  /** One module source, piped to `sink.out`. */
  fromModule(source, sink) {
    const { Id = "source" } = source ?? {};
    return this.configure({
      Sources: [{ Id, SourceType: "Module", Path: "source.mjs", ...source }],
      Sinks: [{ Id: "sink", ...fileSink(), ...sink }],
      Pipes: [{ Id: "pipe", SourceRef: Id, SinkRef: "sink" }],
    });
  }

  lines(id = "sink") {
    const file = join(this.dir, `${id}.out`);
    return existsSync(file) ? readFileSync(file, "utf8").split(/\r?\n/).slice(0, -1) : [];
  }

  async arrived(count, id = "sink") {
    if (await waitUntil(() => this.lines(id).length >= count, 120_000)) return this.lines(id);
    throw new Error(`${this.lines(id).length} of ${count} lines arrived: ${JSON.stringify(await this.status())}`);
  }
}
