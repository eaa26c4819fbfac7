import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { startApiServer } from "./api-server.js";
import { DEPLOY, rehearse } from "./rehearsal.js";

const cluster = await startApiServer();
after(cluster.stop);

const STRICTLY = ["--validate=strict", "--warnings-as-errors", "--output=json"];
/** By folder: the Pod Security Standard that it must meet, and the log group of each workload. */
const EXPECTED = {
  base: ["privileged", { "tailrace-linux": "kubernetes/pods", "tailrace-windows": "kubernetes/pods" }],
  "entry-point": ["baseline", { shop: "shop/iis" }],
  sidecar: ["restricted", { app: "shop/app" }],
};

function kubectl(args, input) {
  const { status, stdout, stderr } = cluster.kubectl(args, input);
  assert.equal(status, 0, stderr);
  return stdout;
}

const mibOf = (quantity) => Number.parseInt(quantity, 10) * { Mi: 1, Gi: 1024 }[quantity.slice(-2)];

/** The container that runs the agent, as `rehearse` takes it. */
function agentIn(pod, objects) {
  const container = [...(pod.initContainers ?? []), ...pod.containers][0];
  const { image, args, env = [], envFrom = [], volumeMounts, livenessProbe, readinessProbe } = container;
  const dataOf = (name) => objects.find(({ kind, metadata }) => kind === "ConfigMap" && metadata.name === name).data;
  const files = volumeMounts.flatMap(({ name, mountPath }) => {
    const { configMap } = pod.volumes.find((volume) => volume.name === name);
    return Object.entries(configMap ? dataOf(configMap.name) : {}).map(([key, text]) => [`${mountPath}/${key}`, text]);
  });
  const gets = [livenessProbe, readinessProbe].flatMap((probe) => probe?.httpGet ?? []);
  assert.ok(gets.every(({ port }) => port === 9480));
  const preStop = container.lifecycle?.preStop.exec.command;
  assert.equal(preStop !== undefined, pod.nodeSelector["kubernetes.io/os"] === "windows");
  const mounts = volumeMounts.map(({ mountPath, readOnly = false }) => ({ path: mountPath, readOnly }));
  return {
    ...{ image, args, preStop },
    env: Object.fromEntries([
      ...envFrom.flatMap(({ configMapRef }) => Object.entries(dataOf(configMapRef.name))),
      ...env.map(({ name, value = "tailrace" }) => [name, value]),
    ]),
    files: Object.fromEntries(files),
    mounts: pod.securityContext.windowsOptions?.hostProcess ? undefined : mounts,
    probes: gets.map(({ path }) => path),
    graceSeconds: pod.terminationGracePeriodSeconds,
    limitMiB: mibOf(container.resources.limits.memory),
  };
}

for (const folder of readdirSync(join(DEPLOY, "kubernetes"))) {
  test(`${folder}: the API server takes it and admits its pods, and its agent ships and flushes`, async (t) => {
    const [standard, groups] = EXPECTED[folder];
    const namespace = folder === "base" ? "tailrace" : folder;
    if (folder !== "base") {
      kubectl(["create", "namespace", namespace]);
      kubectl(["label", "namespace", namespace, `pod-security.kubernetes.io/enforce=${standard}`]);
    }
    const inIt = [`--namespace=${namespace}`, ...STRICTLY];
    const { items } = JSON.parse(kubectl(["apply", "--kustomize", join(DEPLOY, "kubernetes", folder), ...inIt]));
    const shipped = {};
    for (const { metadata, spec } of items.filter((item) => item.spec?.template)) {
      const pod = { apiVersion: "v1", kind: "Pod", metadata: { name: metadata.name }, spec: spec.template.spec };
      kubectl(["create", "--filename=-", ...inIt], JSON.stringify(pod));
      shipped[metadata.name] = (await rehearse(t, agentIn(pod.spec, items))).group;
    }
    assert.deepEqual(shipped, groups);
  });
}

test("the API server refuses a misspelt key", () => {
  const manifests = kubectl(["kustomize", join(DEPLOY, "kubernetes/base")]).replace("livenessProbe", "livenesProbe");
  assert.match(
    cluster.kubectl(["apply", "--filename=-", ...STRICTLY], manifests).stderr,
    /unknown field .*livenesProbe/,
  );
});
