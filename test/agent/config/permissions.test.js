import assert from "node:assert/strict";
import { test } from "node:test";
import { tagPermissions } from "#src/cli/doctor/examine.js";
import { sinks } from "#src/sinks/index.js";
import { Site } from "../../support/agent.js";
import { startAws } from "../../support/aws/endpoint.js";
import { flowConfig, load } from "../../support/configs.js";

const ROLES = "arn:aws:iam::111122223333:role/";

test("every AWS sink and plugin needs the right to assume its role, and its other rights on that role", async (t) => {
  const aws = await startAws();
  t.after(() => aws.close());
  const awsSinks = sinks.all.filter(({ options }) => options.RoleARN);
  const required = (options) =>
    Object.entries(options).flatMap(([key, option]) => (option.required || key === "FileName" ? [[key, "name"]] : []));
  const site = new Site(t, { env: { ...aws.env, ROLES } }).configure({
    Sinks: awsSinks.map(({ type, options }) => ({
      ...Object.fromEntries(required(options)),
      ...{ Id: type, SinkType: type, RoleARN: `{env:ROLES}${type}` },
    })),
    Plugins: [
      {
        Type: "ConfigUpdate",
        Source: "s3://fleet/a",
        Destination: "a",
        RoleARN: `${ROLES}Update`,
        ServiceURL: aws.url,
      },
      { Type: "ConfigUpdate", Source: "file:///absent", Destination: "b", RoleARN: `${ROLES}Unused` },
    ],
  });
  const { stdout } = await site.command("doctor", "--json", "--config", site.configFile);
  const [own, ...ofRoles] = JSON.parse(stdout).policies;
  const roles = [...awsSinks.map(({ type }) => type), "Update"].map((name) => ROLES + name);
  assert.deepEqual(own.document.Statement, [
    { Effect: "Allow", Action: ["sts:AssumeRole"], Resource: roles.toSorted() },
  ]);
  assert.deepEqual(
    ofRoles.map(({ role }) => role),
    roles,
  );
});

test("tags need their permission wherever a template names one", () => {
  const needs = (sink, pipe) => tagPermissions([load(flowConfig({ sink, pipe }))]).flatMap(({ actions }) => actions);
  assert.deepEqual(needs({ TextDecoration: "{instance_id}" }), []);
  assert.deepEqual(needs({ TextDecoration: "{EC2Tag:Name}" }), ["ec2:DescribeInstances"]);
  assert.deepEqual(needs({ TextDecorationEx: "{lower(ec2tag:Name)}" }), ["ec2:DescribeInstances"]);
  const Steps = [{ Type: "Set", Field: "name", Value: "{ec2tag:Name}" }];
  assert.deepEqual(needs({}, { Steps }), ["ec2:DescribeInstances"]);
});
