import assert from "node:assert/strict";
import { rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { AssumeRoleCommand, STSClient } from "@aws-sdk/client-sts";
import { credentialTypes } from "#src/sinks/aws/credential-types.js";
import { CredentialCache } from "#src/sinks/aws/credentials/cache.js";
import { stsConfig } from "#src/sinks/aws/credentials/sources.js";
import { startIssuer } from "../../support/aws/issuer.js";
import { readOptions } from "../../support/options.js";
import { contextOf } from "../../support/records.js";
import { tempDir } from "../../support/temp.js";
import { fileWith, NO_KEYS, openSink, profileWithKey, useAws, useEnv, using } from "./harness.js";

const ROLE = "arn:aws:iam::000000000000:role/shipper";
const MINUTE_MS = 60_000;
const lastKey = (aws) => aws.requests.at(-1).accessKey;

function reference(options) {
  const [declaration] = credentialTypes.all;
  return { credentials: { id: "file", type: declaration.type, options: readOptions(declaration, options) } };
}

/** Makes `Date.now` stand still, and returns a function that moves it on. */
function manualClock(t) {
  let now = Date.now();
  t.mock.method(Date, "now", () => now);
  return (ms) => {
    now += ms;
  };
}

test("CredentialRef wins over ProfileName, that over AccessKey, and a failure does not fall through", async (t) => {
  const aws = await useAws(t);
  process.env.AWS_SHARED_CREDENTIALS_FILE = fileWith(profileWithKey(aws, "named", "profile-key"));
  aws.keys.set("own-key", { secret: "own-secret" });
  const keys = { AccessKey: "own-key", SecretKey: "own-secret" };
  const FilePath = fileWith(`\ufeff${profileWithKey(aws, "default", "file-key")}`);
  await (await openSink(t, { ...keys, ProfileName: "named" }, reference({ FilePath }))).send();
  await (await openSink(t, { ...keys, ProfileName: "named" })).send();
  await (await openSink(t, keys)).send();
  await assert.rejects((await openSink(t, { ...keys, ProfileName: "typo" })).send(), {
    kind: "fix",
    message: /no credentials from the profile "typo".*Fix: add or correct it in /,
  });
  assert.deepEqual(
    aws.requests.map(({ accessKey }) => accessKey),
    ["file-key", "profile-key", "own-key"],
  );
});

test("the default chain tries web identity, the profile, the environment, the container, then the instance", async (t) => {
  const aws = await useAws(t);
  const issuer = await using(t, startIssuer(aws));
  const links = [
    { AWS_WEB_IDENTITY_TOKEN_FILE: fileWith("jwt"), AWS_ROLE_ARN: ROLE, AWS_ROLE_SESSION_NAME: "pod" },
    { AWS_SHARED_CREDENTIALS_FILE: fileWith(profileWithKey(aws, "default", "profile-key")) },
    { AWS_ACCESS_KEY_ID: "test-key", AWS_SECRET_ACCESS_KEY: "test-secret" },
    issuer.containerEnv,
    issuer.instanceEnv,
  ];
  const base = { ...aws.env, ...issuer.stsEnv, ...NO_KEYS, AWS_CONFIG_FILE: fileWith("[default]\nregion=us-west-1") };
  for (; links.length > 0; links.shift()) {
    useEnv(Object.assign({}, base, ...links));
    await (await openSink(t)).send();
  }
  assert.deepEqual(
    aws.requests.map(({ accessKey }) => accessKey),
    ["issued-1", "profile-key", "test-key", "issued-2", "issued-3"],
  );
  assert.deepEqual(issuer.issued, [
    {
      Action: "AssumeRoleWithWebIdentity",
      RoleArn: ROLE,
      RoleSessionName: "pod",
      WebIdentityToken: "jwt",
      caller: undefined,
    },
    { container: "pass" },
    { instance: "session" },
  ]);
  useEnv(base);
  await assert.rejects((await openSink(t)).send(), {
    kind: "fix",
    message: /no credentials were found\. Fix: attach a role/,
  });
});

test("the region comes from the key, the named profile, the variable, the default profile, then the instance", async (t) => {
  const aws = await useAws(t);
  const issuer = await using(t, startIssuer(aws));
  const none = { ...aws.env, AWS_REGION: undefined };
  const files = {
    AWS_SHARED_CREDENTIALS_FILE: fileWith(profileWithKey(aws, "named", "profile-key")),
    AWS_CONFIG_FILE: fileWith("[default]\nregion = us-west-1\n[profile named]\nregion = sa-east-1\n"),
  };
  for (const [env, options] of [
    [
      { ...files, WHERE: "EU-West-2" },
      { Region: "{env:WHERE}", ProfileName: "named" },
    ],
    [{ ...files, AWS_REGION: "ca-central-1" }, { ProfileName: "named" }],
    [{ ...files, AWS_REGION: "ca-central-1" }],
    [files],
    [issuer.instanceEnv],
  ]) {
    useEnv({ ...none, ...env });
    await (await openSink(t, options)).send();
  }
  assert.deepEqual(
    aws.requests.map(({ region }) => region),
    ["eu-west-2", "sa-east-1", "ca-central-1", "us-west-1", "eu-north-1"],
  );
  useEnv(none);
  await assert.rejects((await openSink(t)).send(), { kind: "fix", message: /no region was found\. Fix: add a Region/ });
  useEnv({ ...none, AWS_REGION: "a.invalid/" });
  await assert.rejects((await openSink(t)).send(), { kind: "fix", message: /is not a region/ });
});

test("RoleARN is assumed once for many requests, and again as soon as its token has expired", async (t) => {
  const aws = await useAws(t);
  const issuer = await using(t, startIssuer(aws));
  useEnv({ ...issuer.stsEnv, NAME: "shipper", COMPUTERNAME: "WEB 01" });
  const RoleARN = ROLE.replace("shipper", "{env:NAME}");
  const sink = await openSink(t, { RoleARN, ExternalId: "tenant", ServiceURL: aws.url });
  const sendMany = () => Promise.all(Array.from({ length: 8 }, () => sink.send()));
  await sendMany();
  aws.keys.get("issued-1").expired = true;
  await sendMany();
  const call = {
    Action: "AssumeRole",
    RoleArn: ROLE,
    RoleSessionName: "KinesisTap-WEB-01",
    ExternalId: "tenant",
    caller: "test-key",
  };
  assert.deepEqual(issuer.issued, [call, call]);
  assert.equal(aws.received, 16);
});

test("a role that cannot be assumed is a fault to fix, and the caller's own keys are not used instead", async (t) => {
  const aws = await useAws(t);
  const issuer = await using(t, startIssuer(aws));
  Object.assign(process.env, issuer.stsEnv);
  const sink = await openSink(t, { RoleARN: ROLE });
  issuer.denies = true;
  await assert.rejects(sink.send(), {
    kind: "fix",
    message: /role\/shipper, assumed with the environment: Not trusted\. Fix: check/,
  });
  issuer.denies = false;
  await sink.send();
  assert.deepEqual(
    aws.requests.map(({ accessKey }) => accessKey),
    ["issued-1"],
  );
  await assert.rejects(openSink(t, { RoleARN: "{env:NOT_SET}" }), /RoleARN expands to nothing/);
});

test("STS is the global one unless the key or the variable asks for the region's", async () => {
  const hostFor = async (options, AWS_STS_REGIONAL_ENDPOINTS) => {
    useEnv({ AWS_ENDPOINT_URL: undefined, AWS_STS_REGIONAL_ENDPOINTS });
    // Nothing is sent: this handler only tells where it would have gone.
    const requestHandler = { handle: ({ hostname }) => Promise.reject(new Error(hostname)) };
    const client = new STSClient({ ...(await stsConfig(options, "eu-west-1")), requestHandler });
    return client
      .send(new AssumeRoleCommand({ RoleArn: ROLE, RoleSessionName: "test" }))
      .catch(({ message }) => message);
  };
  assert.equal(await hostFor({}), "sts.amazonaws.com");
  assert.equal(await hostFor({ UseSTSRegionalEndpoints: true }), "sts.eu-west-1.amazonaws.com");
  assert.equal(await hostFor({}, "regional"), "sts.eu-west-1.amazonaws.com");
  assert.equal(await hostFor({ UseSTSRegionalEndpoints: true }, "legacy"), "sts.amazonaws.com");
});

test("a credentials file may be missing at first, is read at each interval in UTF-16 or UTF-8, and may vanish for a while", async (t) => {
  const aws = await useAws(t);
  const advance = manualClock(t);
  const FilePath = join(tempDir(), "credentials");
  const sink = await openSink(t, {}, reference({ FilePath, Profile: "app", RefreshInterval: 30 }));
  await assert.rejects(sink.send(), {
    kind: "fix",
    message: /cannot read the credentials file: ENOENT.*Fix: create it/,
  });

  const keyAfter = async (ms) => {
    advance(ms);
    await sink.send();
    return lastKey(aws);
  };
  writeFileSync(FilePath, `\ufeff${profileWithKey(aws, "app", "first")}`, "utf16le");
  assert.equal(await keyAfter(0), "first");
  writeFileSync(FilePath, profileWithKey(aws, "app", "second"));
  assert.deepEqual([await keyAfter(29_999), await keyAfter(1)], ["first", "second"]);
  rmSync(FilePath);
  assert.equal(await keyAfter(30_000), "second");
  assert.match(sink.logged.join("\n"), /^keeping the present credentials.*FilePath$/);
});

test("an expired token has the file read again at once, and an old file is reported", async (t) => {
  const aws = await useAws(t);
  const FilePath = fileWith(profileWithKey(aws, "default", "first"));
  const sink = await openSink(t, {}, reference({ FilePath, WarningInterval: 3600 }));
  await sink.send();
  assert.deepEqual(sink.logged, []);
  aws.keys.get("first").expired = true;
  utimesSync(FilePath, 0, 0);
  await assert.rejects(sink.send(), { kind: "fix", code: "ExpiredTokenException" });
  assert.match(sink.logged[0], /^.* was last written \d+ s ago/);
  writeFileSync(FilePath, profileWithKey(aws, "default", "second"));
  await sink.send();
  assert.deepEqual([lastKey(aws), aws.received], ["second", 2]);
});

test("a wrong secret is a fault to fix whose message holds neither secret nor token", async (t) => {
  const aws = await useAws(t, undefined, { AWS_SECRET_ACCESS_KEY: "wrong", AWS_SESSION_TOKEN: "the-token" });
  aws.keys.get("test-key").token = "the-token";
  await assert.rejects((await openSink(t)).send(), {
    kind: "fix",
    message: `Kinesis stream "web" in us-east-1: InvalidSignatureException: The request signature does not match. Fix: check the secret key, the region and this machine's clock`,
  });
  process.env.AWS_SESSION_TOKEN = "a\r\nx-more: b";
  await assert.rejects((await openSink(t)).send(), {
    kind: "fix",
    message: /token from the environment holds a space/,
  });
  assert.equal(aws.requests.length, 1);
});

test("credentials are renewed ahead of expiry without a wait, and a failed renewal is tried again", async (t) => {
  const advance = manualClock(t);
  const loads = [];
  const { log, logged } = contextOf();
  const cache = new CredentialCache(() => new Promise((resolve, reject) => loads.push({ resolve, reject })), log);
  const forAnHour = (accessKeyId) => ({ accessKeyId, expiration: new Date(Date.now() + 60 * MINUTE_MS) });
  const state = async () => {
    await new Promise(setImmediate);
    return [cache.peek()?.accessKeyId, loads.length];
  };
  void cache.get();
  loads[0].resolve(forAnHour("first"));
  await state();
  advance(54 * MINUTE_MS);
  assert.deepEqual(await state(), ["first", 1]);
  advance(MINUTE_MS);
  assert.deepEqual(await state(), ["first", 2]);
  loads[1].reject(new Error("STS is down"));
  assert.deepEqual(await state(), ["first", 2]);
  advance(10_000);
  assert.deepEqual(await state(), ["first", 3]);
  loads[2].resolve(forAnHour("second"));
  assert.deepEqual(await state(), ["second", 3]);
  assert.deepEqual(logged, ["keeping the present credentials, as renewing them failed: STS is down"]);
});
