import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { text as readText } from "node:stream/consumers";
import { after, test } from "node:test";
import { compileText } from "#src/records/templates/decoration.js";
import { Lookup } from "#src/records/templates/ec2/lookup.js";
import { expandGlobals, instanceId } from "#src/records/templates/variables.js";
import { loopbackEnv } from "../../support/env.js";
import { recordOf, warningsLog } from "./support.js";

const METADATA = { "instance-id": "i-0abc", hostname: "ip-10-0-0-1", "placement/region": "eu-west-1" };
const INSTANCES = `<DescribeInstancesResponse><reservationSet><item><instancesSet><item><tagSet>
  <item><key>Name</key><value>R&amp;D &#x3c;1&#62;</value></item>
  <item><key>hostname</key><value>tagged</value></item>
  <item><key>Empty</key><value/></item>
</tagSet></item></instancesSet></item></reservationSet></DescribeInstancesResponse>`;

// Look-ups are cached by endpoint and retry in the background, so each mock keeps its port to the end.
const servers = [];
after(() => {
  for (const server of servers) server.close().closeAllConnections();
});

function answer({ method, url, headers }) {
  if (method === "PUT") return [200, "token"];
  if (method === "POST") return [200, INSTANCES];
  if (headers["x-aws-ec2-metadata-token"] !== "token") return [401, ""];
  const value = METADATA[url.replace("/latest/meta-data/", "")];
  return value ? [200, value] : [404, "not found"];
}

/** Serves the metadata and the EC2 API. `override` may give another reply, or "hang". */
async function mockEc2(override = () => undefined) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({ method: request.method, headers: request.headers, body: await readText(request) });
    const reply = override(request) ?? answer(request);
    if (reply !== "hang") response.writeHead(reply[0]).end(reply[1]);
  });
  servers.push(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  const env = loopbackEnv({
    AWS_EC2_METADATA_DISABLED: "false",
    AWS_EC2_METADATA_SERVICE_ENDPOINT: url,
    AWS_ENDPOINT_URL: url,
  });
  for (const name of Object.keys(process.env)) if (/^AWS_|^HOSTNAME$/i.test(name)) delete process.env[name];
  for (const name of Object.keys(env)) if (name.startsWith("AWS_")) process.env[name] = env[name];
  return { requests, ...warningsLog() };
}

test("nothing is asked unless a variable needs it and metadata is enabled", async () => {
  const { requests, log } = await mockEc2();
  assert.equal(await expandGlobals("{nope}{other:hostname}", { log }), "{nope}{other:hostname}");
  for (const value of ["true", "True", "1"]) {
    process.env.AWS_EC2_METADATA_DISABLED = value;
    assert.equal(await expandGlobals("<{instance_id}{ec2tag:Name}>", { log }), "<>");
    assert.equal(await instanceId(log), undefined);
  }
  assert.deepEqual(requests, []);
});

test("metadata is read with a token, once for each path", async () => {
  const { requests, log, warnings } = await mockEc2();
  const text = "{Instance_Id} {hostname} {EC2:/placement/region} {ec2:instance-id} <{ec2:InstanceId}>";
  assert.equal(await expandGlobals(text, { log }), "i-0abc ip-10-0-0-1 eu-west-1 i-0abc <>");
  assert.equal(await instanceId(log), "i-0abc");
  assert.equal(requests.filter(({ method }) => method === "GET").length, 4);
  assert.deepEqual(warnings, ["{ec2:InstanceId} is empty, because the instance metadata has no such path"]);
});

test("metadata is read without a token where none is given out", async () => {
  const { log } = await mockEc2(({ method }) => (method === "PUT" ? [405, ""] : [200, "i-old"]));
  assert.equal(await instanceId(log), "i-old");
});

test("a service that never answers gives empty values and a warning", async () => {
  const { log, warnings } = await mockEc2(() => "hang");
  assert.equal(await expandGlobals("<{instance_id}>", { log, signal: new AbortController().signal }), "<>");
  assert.match(warnings[0], /no metadata service/);
});

test("tags come from one signed call, and the prefix decides over the name", async () => {
  const { requests, log } = await mockEc2();
  const text = "{ec2tag:Name}|{ec2tag:hostname}|{ec2tag:name}|{ec2tag:Empty}";
  assert.equal(await expandGlobals(text, { log }), "R&D <1>|tagged||");
  const [call, ...others] = requests.filter(({ method }) => method === "POST");
  assert.deepEqual(others, []);
  assert.equal(call.body, "Action=DescribeInstances&Version=2016-11-15&InstanceId.1=i-0abc");
  assert.match(call.headers.authorization, /Credential=test-key\/\d{8}\/eu-west-1\/ec2\/aws4_request/);
});

test("records are decorated while tags fail, and gain the tag when a retry succeeds", async () => {
  let failing = true;
  const { log } = await mockEc2(({ method }) => (failing && method === "POST" ? [503, ""] : undefined));
  const template = await compileText("<{ec2tag:hostname}>", { ex: true, log });
  assert.equal(template.render(recordOf()), "<>");
  await assert.rejects(expandGlobals("{ec2tag:Name}", { log, signal: AbortSignal.abort() }), { name: "AbortError" });
  failing = false;
  assert.equal(await expandGlobals("{ec2tag:hostname}", { log, signal: new AbortController().signal }), "tagged");
  assert.equal(template.render(recordOf()), "<tagged>");
});

test("denied access is reported, and not waited for", async () => {
  const denied = [403, "<Code>UnauthorizedOperation</Code>"];
  const { log, warnings } = await mockEc2(({ method }) => (method === "POST" ? denied : undefined));
  assert.equal(await expandGlobals("<{ec2tag:Name}>", { log, signal: new AbortController().signal }), "<>");
  assert.match(warnings[0], /ec2:DescribeInstances answered 403 UnauthorizedOperation/);
});

test("a value is refreshed, and outlives a failed refresh", async () => {
  const seen = [];
  let finish;
  const finished = new Promise((resolve) => {
    finish = resolve;
  });
  const fetch = async () => {
    await null;
    const round = seen.push(lookup.value);
    if (round === 2) throw new Error("down");
    return round === 4 ? new Promise(() => finish()) : round;
  };
  const lookup = new Lookup("a value", fetch, warningsLog().log, 1);
  await finished;
  assert.deepEqual(seen, [undefined, 1, 1, 3]);
});
