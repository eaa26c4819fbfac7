import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, openSync, readSync, writeSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Logger } from "#src/base/log/logger.js";
import { Outlet } from "#src/base/log/outlet.js";
import { CLI } from "../../support/agent.js";
import { loopbackEnv } from "../../support/env.js";
import { tempDir } from "../../support/temp.js";
import { assertLines, fanOut, IN_ORDER, numbered, scene } from "../scene.js";
import { eventually, NEEDS_FIFO } from "./mishaps.js";

const OPTIONS = { ...NEEDS_FIFO, timeout: 90_000 };

/** A pipe with no room left. Its descriptor does not block. */
function fullPipe(t) {
  const path = join(tempDir(), "pipe");
  execFileSync("mkfifo", [path]);
  const fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  t.after(() => closeSync(fd));
  assert.throws(() => {
    for (;;) writeSync(fd, "\n".repeat(4096));
  }, /EAGAIN/);
  return fd;
}

function run(t, site, flags, stdio, nodeArgs = []) {
  const args = [...nodeArgs, CLI, "run", "--config", site.configFile, "--state-dir", site.stateDir, ...flags];
  const child = spawn(process.execPath, args, { env: loopbackEnv(site.env), stdio });
  t.after(() => child.kill("SIGKILL"));
  return { child, exited: once(child, "exit") };
}

/** As a terminal does, and any pipe on Windows. */
const BLOCKING = [
  "--import",
  "data:text/javascript,for(const s of [process.stdout,process.stderr])s._handle?.setBlocking(true)",
];

for (const [kind, nodeArgs] of Object.entries({ "refuse writes": [], "block writes": BLOCKING })) {
  test(`with outputs that are full and ${kind}, shipping, status and SIGTERM work`, OPTIONS, async (t) => {
    const { aws, site, write } = await scene(t);
    const lines = write(numbered(0, 1000));
    fanOut(site, { stream: IN_ORDER, console: { SinkType: "Console" } });
    const { child, exited } = run(t, site, [], ["ignore", fullPipe(t), fullPipe(t)], nodeArgs);
    await aws.arrived(1000);
    await site.actor("stream", ({ sent }) => sent === 1000);
    child.kill("SIGTERM");
    assert.deepEqual(await exited, [0, null]);
    assertLines(aws.lines(), lines);
  });
}

test("a drain ends although nobody reads its log", OPTIONS, async (t) => {
  const { aws, site, write } = await scene(t);
  const lines = write(numbered(0, 10));
  const { exited } = run(t, site.flow({ sink: IN_ORDER }), ["--drain"], ["ignore", "ignore", fullPipe(t)]);
  assert.deepEqual(await exited, [0, null]);
  assertLines(aws.lines(), lines);
});

test("each line is either written whole and in order, or counted; and the log says how many", OPTIONS, async (t) => {
  const fd = fullPipe(t);
  const logger = new Logger({ level: "info", format: "json", destination: new Outlet(fd) });
  const lines = numbered(0, 5000, 100);
  for (const line of lines) logger.for().info(line);
  const { dropped } = logger;
  assert.ok(dropped > 0);

  let text = "";
  const messages = () => {
    const buffer = Buffer.alloc(1 << 16);
    try {
      text += buffer.toString("utf8", 0, readSync(fd, buffer));
    } catch (error) {
      assert.equal(error.code, "EAGAIN");
    }
    return text
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line).msg);
  };
  await eventually(() => messages().length === lines.length - dropped);
  logger.for().info("later");
  await eventually(() => messages().at(-1).startsWith(`${dropped} lines of this log were dropped`));
  assertLines(messages().slice(0, -1), [...lines.slice(0, -dropped), "later"]);
});
