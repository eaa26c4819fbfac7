// A real Kubernetes API server and its etcd, on loopback. With no kubelet and no controllers, nothing is ever run.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { loopbackEnv } from "../support/env.js";
import { tempDir } from "../support/temp.js";

const PACKAGES = ["kubernetes-server", "kubernetes-client", "etcd"];
const PROGRAMS = ["kube-apiserver", "kubectl", "etcd"];
const READY_WITHIN_MS = 180_000;

/** `KUBERNETES_BIN` names a folder that has the programs. Without it they come from conda-forge, once. */
function programsFolder() {
  if (process.env.KUBERNETES_BIN) return process.env.KUBERNETES_BIN;
  const prefix = join(homedir(), ".cache", "tailrace-cluster");
  if (!PROGRAMS.every((name) => existsSync(join(prefix, "bin", name)))) {
    const args = ["create", "--yes", "--quiet", "--prefix", prefix, "--channel", "conda-forge", ...PACKAGES];
    const { status, error, stderr } = spawnSync("micromamba", args, { encoding: "utf8" });
    assert.ok(!error, `Install micromamba, or set KUBERNETES_BIN to a folder with ${PROGRAMS.join(", ")}`);
    assert.equal(status, 0, stderr);
  }
  return join(prefix, "bin");
}

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

const flags = (values) => Object.entries(values).map(([name, value]) => `--${name}=${value}`);

export async function startApiServer() {
  const [bin, dir, token] = [programsFolder(), tempDir(), randomUUID()];
  const [port, clientPort, peerPort] = await freePorts(3);
  const [clients, peers] = [clientPort, peerPort].map((each) => `http://127.0.0.1:${each}`);
  const [key, tokens, log] = ["key.pem", "tokens.csv", "log"].map((name) => join(dir, name));
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  writeFileSync(key, privateKey.export({ type: "pkcs1", format: "pem" }));
  writeFileSync(tokens, `${token},test,test,system:masters\n`);
  const env = loopbackEnv({ HOME: dir, KUBECONFIG: join(dir, "none") });
  const output = openSync(log, "a");
  const start = (name, values) => spawn(join(bin, name), flags(values), { env, stdio: ["ignore", output, output] });
  const children = [
    start("etcd", {
      "data-dir": join(dir, "etcd"),
      "listen-client-urls": clients,
      "advertise-client-urls": clients,
      "listen-peer-urls": peers,
      "initial-advertise-peer-urls": peers,
      "initial-cluster": `default=${peers}`,
    }),
    start("kube-apiserver", {
      "etcd-servers": clients,
      "bind-address": "127.0.0.1",
      "advertise-address": "127.0.0.1",
      "endpoint-reconciler-type": "none",
      "secure-port": port,
      "cert-dir": dir,
      "token-auth-file": tokens,
      "authorization-mode": "RBAC",
      "service-account-issuer": "https://127.0.0.1",
      "service-account-key-file": key,
      "service-account-signing-key-file": key,
      "service-cluster-ip-range": "10.0.0.0/24",
      // HostProcess pods need it.
      "allow-privileged": true,
    }),
  ];
  const stop = () => {
    for (const child of children) child.kill("SIGKILL");
  };
  process.prependListener("exit", stop);

  const access = { server: `https://127.0.0.1:${port}`, token, "certificate-authority": join(dir, "apiserver.crt") };
  const kubectl = (args, input) =>
    spawnSync(join(bin, "kubectl"), [...flags(access), ...args], { env, input, encoding: "utf8" });
  for (
    const deadline = Date.now() + READY_WITHIN_MS;
    kubectl(["get", "--raw=/readyz"]).status !== 0;
    await sleep(250)
  ) {
    if (Date.now() < deadline && children.every(({ exitCode }) => exitCode === null)) continue;
    stop();
    assert.fail(readFileSync(log, "utf8").slice(-3000));
  }
  return { kubectl, stop };
}
