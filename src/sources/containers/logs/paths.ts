/**
 * What the path of a log says about its container:
 *
 *   /var/log/pods/NAMESPACE_POD_UID/CONTAINER/0.log            the kubelet's
 *   /var/log/containers/POD_NAMESPACE_CONTAINER-ID.log         its links to those
 *   /var/lib/docker/containers/ID/ID-json.log                  Docker's
 */
import { readFileSync } from "node:fs";
import { hostname } from "node:os";

const LAYOUTS = [
  /(?:^|\/)(?<Namespace>[^/_]+)_(?<Pod>[^/_]+)_[^/_]+\/(?<Container>[^/]+)\/\d+\.log[^/]*$/,
  /(?:^|\/)(?<Pod>[^/_]+)_(?<Namespace>[^/_]+)_(?<Container>[^/]+)-[\da-f]{12,}\.log[^/]*$/,
  /(?:^|\/)(?<Container>[^/]+)-json\.log[^/]*$/,
];

export const PATH_FIELDS = ["Namespace", "Pod", "Container"] as const;

export function fieldsInPath(path: string): Readonly<Record<string, string>> {
  const slashed = path.replaceAll("\\", "/");
  return LAYOUTS.map((layout) => layout.exec(slashed)?.groups).find(Boolean) ?? Object.create(null);
}

/** Docker names a container's host after it, and mounts the file that says so from the container's folder. */
function ownDockerId(host: string): string | undefined {
  if (/^[\da-f]{12}$/.test(host)) return host;
  try {
    return /([\da-f]{64})\/hostname \/etc\/hostname /.exec(readFileSync("/proc/self/mountinfo", "latin1"))?.[1];
  } catch {
    return undefined;
  }
}

/** Filters for the agent's own pod or container, and for every container that is named as the agent. */
export function ownLogs(): string[] {
  const host = hostname().toLowerCase();
  const { POD_NAME: pod = host, POD_NAMESPACE: namespace = "*" } = process.env;
  const id = ownDockerId(host);
  return [
    `**/${namespace}_${pod}_*/**`,
    `${pod}_${namespace}_*.log*`,
    "**/*_*_*/tailrace/**",
    `*_*_tailrace-${"?".repeat(64)}.log*`,
    ...(id ? [`${id}*-json.log*`] : []),
  ];
}
