import type { Network } from "./http/network.js";

const PROBE_MS = 5000;

/** Milliseconds to connect to `url`, TLS included. No request is made, so no permission is needed. */
export async function timeConnection(network: Network, url: URL): Promise<number> {
  const start = performance.now();
  (await network.connect(url, AbortSignal.timeout(PROBE_MS))).destroy();
  return performance.now() - start;
}
