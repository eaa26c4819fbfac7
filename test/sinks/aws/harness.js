// Drives the Kinesis and Firehose destinations in this process, as the delivery engine would.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { sinks } from "#src/sinks/index.js";
import { startAws } from "../../support/aws/endpoint.js";
import { loopbackEnv } from "../../support/env.js";
import { readOptions } from "../../support/options.js";
import { contextOf, deliver } from "../../support/records.js";
import { tempDir } from "../../support/temp.js";

export const NO_KEYS = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };

const original = { ...process.env };

/** Makes this process's environment the loopback one, with `extra`. Undefined removes a variable. */
export function useEnv(extra = {}) {
  for (const name of Object.keys(process.env)) if (!(name in original)) delete process.env[name];
  const wanted = loopbackEnv(extra);
  for (const name of Object.keys({ ...process.env, ...wanted })) {
    if (wanted[name] === undefined) delete process.env[name];
    else process.env[name] = wanted[name];
  }
}

/** A strict endpoint that this process's environment points at. The test fails if it sees a rule broken. */
export async function useAws(t, settings, env) {
  const aws = await startAws(settings);
  t.after(async () => {
    await aws.close();
    assert.deepEqual(aws.violations, []);
  });
  useEnv({ AWS_ENDPOINT_URL: aws.url, ...env });
  return aws;
}

export async function openSink(t, given = {}, { type = "KinesisStream", credentials } = {}) {
  const declaration = sinks.get(type);
  const options = readOptions(declaration, { StreamName: "web", ...given });
  const context = { ...contextOf(), credentials };
  const destination = await declaration.create(options, context);
  t.after(() => destination.close());
  return {
    logged: context.logged,
    maxBytes: declaration.recordRules(options).maxBytes,
    /** One attempt; resolves with the refusals. */
    send: (records = ["line"], { labels, signal } = {}) =>
      deliver(
        destination,
        records.map((text, index) => ({ text, label: labels?.[index] })),
        signal,
      ),
  };
}

export const FIREHOSE = { type: "KinesisFirehose" };
export const numbered = (count, prefix = "line") => Array.from({ length: count }, (_, index) => `${prefix} ${index}`);

/** Starts a mock that is closed when the test ends. */
export async function using(t, starting) {
  const mock = await starting;
  t.after(() => mock.close());
  return mock;
}

/** A profile with a key that `aws` accepts from now on. */
export function profileWithKey(aws, profile, key) {
  aws.keys.set(key, { secret: `${key}-secret`, token: `${key}-token` });
  const settings = [
    `aws_access_key_id=${key}`,
    `aws_secret_access_key=${key}-secret`,
    `aws_session_token=${key}-token`,
  ];
  return `[${profile}]\r\n${settings.join("\r\n")}\r\n`;
}

export function fileWith(text, name = "file") {
  const file = join(tempDir(), name);
  writeFileSync(file, text);
  return file;
}
