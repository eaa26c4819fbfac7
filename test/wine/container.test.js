// No engine here can build a Windows image, so this lays it out by hand and runs its commands.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { DockerfileParser } from "dockerfile-ast";
import { validate } from "dockerfile-utils";
import { layOut } from "../../config/deploy/windows/layout.js";
import { startAws } from "../support/aws/endpoint.js";
import { flow, linesIn } from "./harness/agent.js";
import { ROOT } from "./harness/install.js";
import { Machine, until, windowsPath } from "./harness/machine.js";

const dockerfile = readFileSync(join(ROOT, "Dockerfile.windows"), "utf8");
const instructions = DockerfileParser.parse(dockerfile).getInstructions();
const all = (keyword) =>
  instructions.filter((each) => each.getKeyword() === keyword).map((each) => each.getArgumentsContent());
const execForm = (keyword) => JSON.parse(/\[.*\]/s.exec(all(keyword)[0])[0]);

const aws = await startAws();
const machine = new Machine({ env: { ...aws.env, NODE_PATH: "" } });
after(() => machine.shutDown());
after(() => aws.close());

function layOutImage() {
  const [workDir] = all("WORKDIR");
  assert.deepEqual(all("COPY"), ["release/tailrace ./"]);
  layOut(machine.path(workDir));
  return {
    cwd: workDir,
    env: Object.fromEntries(
      all("ENV")[0]
        .split(" ")
        .map((pair) => pair.split("=")),
    ),
  };
}

test("the Dockerfile passes its linter", () => {
  assert.deepEqual(validate(dockerfile), []);
});

test("the image's command ships, passes its health check, and flushes when Windows shuts it down", async () => {
  const options = layOutImage();
  assert.equal((await machine.start(["cmd", "/c", all("RUN")[0]], options).exited).code, 0);
  machine.write(options.env.TAILRACE_CONFIG, flow(linesIn("C:\\logs"), { BufferInterval: 600 }));
  machine.write("C:\\logs\\a.log", "one\r\ntwo\r\n");
  const [node, ...args] = [...execForm("ENTRYPOINT"), ...execForm("CMD")];
  const preload = ["--require", windowsPath(join(import.meta.dirname, "guest/shutdown.cjs"))];
  const onFreePort = args.map((arg) => arg.replace("0.0.0.0:9480", "127.0.0.1:0"));
  const agent = machine.start([node, ...preload, ...onFreePort], options);
  const [address] = await agent.prints(/127\.0\.0\.1:\d+/);
  await agent.prints(/state in C:\\\\state/);

  const check = execForm("HEALTHCHECK").map((arg) => arg.replace("127.0.0.1:9480", address));
  const health = async () => (await machine.start(check, options).exited).code;
  await until(async () => (await health()) === 0);
  await until(async () =>
    (await (await fetch(`http://${address}/status`)).json()).actors.some(
      ({ id, received }) => id === "sink" && received === 2,
    ),
  );
  assert.deepEqual(aws.lines(), []);

  machine.write("C:\\shut-down", "");
  const { code, stderr } = await agent.exited;
  assert.deepEqual([code, aws.lines()], [0, ["one", "two"]], stderr);
  assert.equal(await health(), 1);
});
