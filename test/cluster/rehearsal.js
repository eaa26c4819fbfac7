// Runs a deployment's agent as the deployment would: its arguments, variables and config, on a simulated node. Every
// path is moved into a temporary folder, so a Windows deployment runs here too, without its Event Log sources.
import assert from "node:assert/strict";
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { DockerfileParser } from "dockerfile-ast";
import { parseConfig } from "#src/agent/config/load.js";
import { errorsIn } from "#src/agent/config/loaded.js";
import { Cli, tailrace } from "../support/agent.js";
import { startAws } from "../support/aws/endpoint.js";
import { DockerContainer, Pod } from "../support/node.js";
import { ROOT } from "../support/project.js";
import { tempDir } from "../support/temp.js";

export const DEPLOY = join(ROOT, "config/deploy");
export const DOCKERFILES = {
  tailrace: join(ROOT, "Dockerfile.windows"),
  "tailrace-linux": join(DEPLOY, "Dockerfile.linux"),
  shop: join(DEPLOY, "iis/Dockerfile"),
};

const LINES = 2000;
const DEFAULT_STOP_SECONDS = 9;
/** Stands in for the wrapped command. */
const SERVICE = [process.execPath, "-e", 'console.log("serving"); setInterval(() => {}, 1000)'];

/** The variables, the command and the config that an image brings. */
function imageNamed(reference) {
  const file = DOCKERFILES[/([^/:]+)(:[^/]*)?$/.exec(reference)[1]];
  const instructions = DockerfileParser.parse(readFileSync(file, "utf8")).getInstructions();
  const last = (keyword) => instructions.findLast((each) => each.getKeyword() === keyword).getArgumentsContent();
  const env = Object.fromEntries(
    last("ENV")
      .split(" ")
      .map((pair) => pair.split("=")),
  );
  const hasConfig = last("COPY") === `appsettings.json ${env.TAILRACE_CONFIG}`;
  const files = hasConfig
    ? { [env.TAILRACE_CONFIG]: readFileSync(join(dirname(file), "appsettings.json"), "utf8") }
    : {};
  return { env, args: JSON.parse(last("CMD")), files };
}

/** One spelling for a path of either system. */
const plain = (path) => path.replace(/^(C:|%CONTAINER_SANDBOX_MOUNT_POINT%)/, "").replaceAll("\\", "/");
const isPath = (word) => /^(\/|C:\\|%CONTAINER)/.test(word);

/** Writes logs where a source looks for them. */
function writeLogs({ SourceType, Directory }, lines) {
  mkdirSync(Directory, { recursive: true });
  if (SourceType === "ContainerLogSource") {
    const log = Directory.endsWith("pods") ? new Pod(Directory, "web") : new DockerContainer(Directory, "web");
    log.print(...lines.slice(0, 10)).rotate();
    log.print(...lines.slice(10));
  } else if (SourceType === "W3SVCLogSource") {
    const time = new Date().toISOString().slice(0, 19).replace("T", " ");
    const rows = lines.map((line) => `${time} ${line}\r\n`);
    mkdirSync(join(Directory, "LogFiles/W3SVC1"), { recursive: true });
    appendFileSync(join(Directory, "LogFiles/W3SVC1/u_ex1.log"), `#Fields: date time cs-uri-stem\r\n${rows.join("")}`);
  } else appendFileSync(join(Directory, "app.log"), `${lines.join("\n")}\n`);
}

/**
 * `container` has: image, args?, env, files (path to text), mounts ({ path, readOnly }; absent where the paths are the
 * node's own), probes (paths on port 9480), preStop?, graceSeconds, limitMiB.
 */
export async function rehearse(t, container) {
  const aws = await startAws();
  t.after(() => aws.close());
  const image = imageNamed(container.image);
  const root = tempDir();
  const moved = (word) => (isPath(word) ? join(root, plain(word)) : word);
  const given = container.args ?? image.args;
  const flag = (name) => (given.includes(name) ? given[given.indexOf(name) + 1] : undefined);
  const variables = { ...image.env, ...container.env };
  const configFile = flag("--config") ?? variables.TAILRACE_CONFIG;
  const files = Object.entries({ ...image.files, ...container.files });
  const config = JSON.parse(files.find(([path]) => plain(path) === plain(configFile))[1]);
  const readers = config.Sources.filter(({ Directory }) => Directory);

  const mountOf = (path) => container.mounts.find((mount) => `${plain(path)}/`.startsWith(`${plain(mount.path)}/`));
  if (container.mounts) {
    assert.equal(mountOf(flag("--state-dir") ?? variables.TAILRACE_STATE_DIR)?.readOnly, false, "state is on a volume");
    for (const { Directory } of readers) assert.ok(mountOf(Directory), `${Directory} is mounted`);
  }
  const isWrapper = given.includes("--");
  const stopSeconds = Number(flag("--stop-timeout") ?? DEFAULT_STOP_SECONDS);
  assert.ok(stopSeconds < container.graceSeconds, "the stop has time");
  assert.match(flag("--listen"), /:9480$/);
  assert.ok(variables.AWS_REGION && container.probes.length > 0);

  assert.deepEqual(errorsIn(parseConfig(Buffer.from(JSON.stringify(config)), join(root, "appsettings.json"))), []);
  config.Sources = readers;
  config.Pipes = config.Pipes.filter(({ SourceRef }) => readers.some(({ Id }) => Id === SourceRef));
  config.Sinks = config.Sinks.filter(({ Id }) => config.Pipes.some(({ SinkRef }) => Id === SinkRef));
  for (const source of readers) source.Directory = moved(source.Directory);
  // Only the stop sends anything.
  for (const sink of config.Sinks) sink.BufferInterval = 600;
  mkdirSync(dirname(moved(configFile)), { recursive: true });
  writeFileSync(moved(configFile), JSON.stringify(config));
  for (const { Directory } of readers) mkdirSync(Directory, { recursive: true });
  const env = {
    ...Object.fromEntries(Object.entries(variables).map(([name, value]) => [name, moved(value)])),
    ...aws.env,
  };
  const own = (isWrapper ? given.slice(0, given.indexOf("--") + 1) : given).map(moved);
  const args = [...own.map((word) => word.replace(/^[\d.]+:9480$/, "127.0.0.1:0")), ...(isWrapper ? SERVICE : [])];
  const agent = new Cli(args, { env });
  t.after(() => agent.kill());
  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec((await agent.logged(/status page/)).msg);
  await agent.logged(/ started with /);
  if (isWrapper) await agent.until(() => agent.stdout.includes("serving"));

  const lines = Array.from({ length: LINES }, (_, n) => `/line-${n}/`);
  for (const source of readers) writeLogs(source, lines);
  const read = async () => (await (await fetch(`${url}/status`)).json()).actors.some(({ sent }) => sent === LINES);
  while (!(await read())) await new Promise((resolve) => setTimeout(resolve, 50));
  for (const path of container.probes) assert.equal((await fetch(url + path)).status, 200, path);
  const peakMiB = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${agent.child.pid}/status`, "utf8"))[1] / 1024;
  assert.ok(peakMiB * 1.5 < container.limitMiB, `${peakMiB} MiB leave room below the limit`);

  assert.deepEqual(aws.lines(), []);
  // Where the logs go with the container, the stop must also read what is written just before it.
  if (readers[0].SourceType !== "ContainerLogSource") {
    lines.push(`/line-${LINES}/`);
    writeLogs(readers[0], lines.slice(-1));
  }
  if (container.preStop) assert.equal((await tailrace(container.preStop.slice(2).map(moved), { env })).code, 0);
  else agent.stop();
  const { logs } = await agent.exited;
  assert.deepEqual(
    logs.filter(({ level, msg }) => level !== "info" && !/no file in/.test(msg)),
    [],
  );
  assert.deepEqual(
    aws.lines().map((line) => /\/line-\d+\//.exec(line)[0]),
    lines,
  );
  assert.deepEqual(aws.violations, []);
  return aws.records[0];
}
