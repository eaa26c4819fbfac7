import { join } from "node:path";

const nowhere = join(import.meta.dirname, "no-such-file");

/** An environment in which nothing can reach a real AWS account, a proxy or the metadata service. */
export function loopbackEnv(extra = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^AWS_|_PROXY$|^NODE_TEST_CONTEXT$/i.test(name));
  return {
    ...Object.fromEntries(inherited),
    AWS_ACCESS_KEY_ID: "test-key",
    AWS_SECRET_ACCESS_KEY: "test-secret",
    AWS_REGION: "us-east-1",
    AWS_ENDPOINT_URL: "http://127.0.0.1:9",
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
    AWS_CONFIG_FILE: nowhere,
    AWS_SHARED_CREDENTIALS_FILE: nowhere,
    ...extra,
  };
}
