import { spawn } from "node:child_process";
import { closeSync, fchmodSync } from "node:fs";
import { Socket } from "node:net";
import { openPipe, reapOrphans } from "../../platform/posix.js";
import type { Launcher } from "./launcher.js";

/** Its input ends when this process does, however that happens. */
const WATCHDOG = 'read -r group || exit; read -r _; kill -s KILL -- "-$group"';

function signalGroup(leader: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-leader, signal);
  } catch {
    // All have ended.
  }
}

/** The first process of a container needs none: the kernel ends all others with it. */
function startWatchdog(): Socket | undefined {
  if (process.pid === 1) return undefined;
  const watchdog = spawn("/bin/sh", ["-c", WATCHDOG], { detached: true, stdio: ["pipe", "ignore", "ignore"] });
  watchdog.on("error", () => {}).unref();
  return (watchdog.stdin as Socket).on("error", () => {}).unref();
}

export const launch: Launcher = ([file, ...args], env, captures) => {
  // Node's own pipes are sockets, on which opening /dev/stdout fails. The command may do that as another user.
  const pipes = captures ? [openPipe(), openPipe()] : [];
  for (const { writeEnd } of process.platform === "linux" ? pipes : []) fchmodSync(writeEnd, 0o622);
  const watchdog = startWatchdog();
  const [stdout = 1, stderr = 2] = pipes.map(({ writeEnd }) => writeEnd);
  // In a group of its own, so that it gets a terminal's Ctrl+C once, and its children can be found.
  const child = spawn(file!, args, { env, detached: true, stdio: [0, stdout, stderr] });
  const { pid } = child;
  if (pid) watchdog?.write(`${pid}\n`);
  for (const { writeEnd } of pipes) closeSync(writeEnd);
  if (pid && process.pid === 1) reapOrphans(pid);
  return {
    child,
    output: pipes.map(({ readEnd }) => new Socket({ fd: readEnd, readable: true, writable: false })),
    pass: (signal) => (signal === "SIGINT" ? signalGroup(pid!, signal) : void child.kill(signal)),
    askToStop: () => void child.kill("SIGTERM"),
    endAll: (signal) => signalGroup(pid!, signal),
  };
};
