import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { policiesFor } from "#src/cli/doctor/policy.js";
import { Site, tailrace } from "../../support/agent.js";
import { startAws } from "../../support/aws/endpoint.js";
import { flowConfig, put } from "../../support/configs.js";
import { tempDir } from "../../support/temp.js";

test("validate passes warnings, and exits 2 on an error in any config", async () => {
  const dir = tempDir();
  const main = put(join(dir, "appsettings.json"), flowConfig({ "Col\u001bour": 1 }));
  const warned = await tailrace(["validate", "--config", main]);
  assert.deepEqual([warned.code, warned.stderr], [0, ""]);
  assert.match(warned.stdout, /appsettings\.json:1:\d+: warning: the key "Col\\u001bour" is unknown/);
  assert.ok(
    warned.stdout.endsWith(`${main} is valid (0 errors, 1 warning): 1 source, 1 pipe and 1 sink would run here.\n`),
  );

  const extra = put(join(dir, "configs", "web.json"), '{\n  "Sinks": []\n  "Pipes": []\n}');
  const failed = await tailrace(["validate", "--config", main]);
  assert.equal(failed.code, 2);
  assert.ok(failed.stdout.includes(`${extra}:2:14: error: a comma is missing here. Fix: add it\n`));
});

test("init writes a config that runs at once and points at the schema, and never overwrites", async () => {
  const cwd = tempDir();
  const file = join(cwd, "appsettings.json");
  assert.equal((await tailrace(["init"], { cwd })).code, 0);
  assert.ok(existsSync(new URL(JSON.parse(readFileSync(file, "utf8")).$schema)));
  assert.match((await tailrace(["validate", "--config", file])).stdout, /0 errors, 0 warnings/);
  const run = await tailrace(["run", "--drain", "--config", file, "--state-dir", tempDir()]);
  assert.deepEqual([run.code, run.stdout.trimEnd()], [0, "Hello from Tailrace"]);

  put(file, "mine");
  assert.equal((await tailrace(["init"], { cwd })).code, 2);
  assert.equal(readFileSync(file, "utf8"), "mine");
});

const stream = { SinkType: "KinesisStream", StreamName: "web" };
const doctor = (site, ...flags) => site.command("doctor", "--config", site.configFile, ...flags);

test("doctor checks each component and prints the policy, with only a look and no state", async (t) => {
  const aws = await startAws();
  t.after(() => aws.close());
  const site = new Site(t, { env: aws.env }).flow({ sink: stream });
  put(join(site.logDir, "a.log"), "line\n");
  const { code, stdout } = await doctor(site, "--json");
  const { checks, policies } = JSON.parse(stdout);
  assert.equal(code, 0);
  assert.deepEqual(
    [...new Set(checks.map(({ subject }) => subject))],
    ["state directory", "source source", "sink sink"],
  );
  const Statement = [
    { Effect: "Allow", Action: ["kinesis:PutRecords"], Resource: ["arn:aws:kinesis:us-east-1:*:stream/web"] },
  ];
  assert.deepEqual(policies, [{ document: { Version: "2012-10-17", Statement } }]);
  assert.deepEqual(
    [aws.requests.map(({ operation }) => operation), existsSync(site.stateDir)],
    [["DescribeStreamSummary"], false],
  );
});

test("doctor exits 1 on a failed check, and 2 on a broken config", async (t) => {
  const aws = await startAws();
  await aws.close();
  const site = new Site(t, { env: aws.env }).flow({ sink: stream });
  put(site.stateDir, "a file");
  const { code, stdout } = await doctor(site);
  assert.equal(code, 1);
  assert.match(stdout, /^error +state directory: .* is a file\. Fix: /m);
  assert.match(stdout, /^error +sink sink: cannot reach .*Fix: /m);
  assert.match(stdout, /"kinesis:PutRecords"/);
  assert.equal((await doctor(site.configure("{"))).code, 2);
});

test("permissions merge without granting more, and a role's go to that role", () => {
  const need = (resource, ...actions) => ({ actions, resource });
  const policies = policiesFor([
    [need("b", "put"), need("a", "put")],
    [need("a", "put"), need("c", "put")],
    [need("c", "list")],
    [need("d", "put"), need("role", "sts:AssumeRole")],
  ]);
  assert.deepEqual(
    policies.map(({ role, document }) => [
      role,
      document.Statement.map(({ Action, Resource }) => `${Action} on ${Resource}`),
    ]),
    [
      [undefined, ["list,put on c", "put on a,b", "sts:AssumeRole on role"]],
      ["role", ["put on d"]],
    ],
  );
});
