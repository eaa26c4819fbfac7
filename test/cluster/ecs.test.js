import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { hasMoto, PYTHON, startMoto } from "../moto/server.js";
import { loopbackEnv } from "../support/env.js";
import { DEPLOY, rehearse } from "./rehearsal.js";

const files = readdirSync(join(DEPLOY, "ecs")).filter((name) => name.endsWith(".task.json"));
const textOf = (name) => readFileSync(join(DEPLOY, "ecs", name), "utf8");

/** boto3 checks every key and type against AWS's own model of the API, which moto does not. */
const REGISTER = `import boto3, json, sys
ecs = boto3.client("ecs", endpoint_url=sys.argv[1], region_name="us-east-1")
print(ecs.register_task_definition(**json.loads(sys.argv[2]))["taskDefinition"]["taskDefinitionArn"])`;

const skip = !hasMoto() && 'moto is not installed; get it with: pip install "moto[server]"';
test("moto registers each task, and a misspelt key is refused", { skip }, async (t) => {
  const moto = await startMoto();
  t.after(() => moto.stop());
  const register = (text) => promisify(execFile)(PYTHON, ["-c", REGISTER, moto.url, text], { env: loopbackEnv() });
  for (const name of files) assert.match((await register(textOf(name))).stdout, /:task-definition\/[\w-]+:1$/m);
  await assert.rejects(register(textOf(files[0]).replace("stopTimeout", "stopTimeOut")), /Unknown parameter/);
});

for (const name of files) {
  test(`${name}: its agent ships and flushes`, async (t) => {
    const { containerDefinitions, volumes, runtimePlatform, networkMode } = JSON.parse(textOf(name));
    const [{ image, environment, mountPoints, healthCheck, stopTimeout, memory }] = containerDefinitions;
    // In any other mode, a Windows container has no route to its role's credentials.
    if (runtimePlatform.operatingSystemFamily !== "LINUX") assert.equal(networkMode, "awsvpc");
    assert.deepEqual(
      mountPoints.map(({ sourceVolume }) => sourceVolume),
      volumes.map((volume) => volume.name),
    );
    const config = name.replace(".task", "");
    const configDir = mountPoints.find(({ sourceVolume }) => sourceVolume === "config")?.containerPath;
    await rehearse(t, {
      image,
      env: Object.fromEntries(environment.map((each) => [each.name, each.value])),
      files: existsSync(join(DEPLOY, "ecs", config)) ? { [`${configDir}/appsettings.json`]: textOf(config) } : {},
      mounts: mountPoints.map(({ containerPath, readOnly }) => ({ path: containerPath, readOnly })),
      probes: healthCheck.command.join(" ").match(/(?<=:9480)\/\w+/g),
      graceSeconds: stopTimeout,
      limitMiB: memory,
    });
  });
}
