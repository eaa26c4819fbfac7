import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { closeToOthers } from "../../agent/store/disk.js";
import { settlesWithin } from "../../base/bounded-waits.js";
import { messageOf } from "../../base/errors.js";
import { Logger } from "../../base/log/logger.js";
import { serviceLogFile } from "../../base/paths.js";
import { CommandError, endIfStuck, exitCodeOf } from "../exit.js";
import type { ServiceFlags } from "./flags.js";
import { ServiceHost } from "./host.js";
import { RollingLogFile } from "./log-file.js";
import { errorLines, tellApplicationLog } from "./notices.js";

const DISCONNECT_WITHIN_MS = 2000;

/** Runs the agent as the service's process, which has no console, and ends that process. */
export async function runService({ name, ...flags }: ServiceFlags): Promise<never> {
  // Before the agent is even loaded: Windows allows only so long for this.
  const host = await ServiceHost.connect(name);
  const logDestination = new RollingLogFile(serviceLogFile(name));
  const log = new Logger({ level: "info", format: "json", destination: logDestination }).for();
  // A stop that was asked for counts as clean however it ends, or Windows would start the service again.
  const reportStopped = (exitCode: number) => host.reportStopped(host.signal.aborted ? 0 : exitCode);
  // Otherwise the process just ends: that always brings a restart, and a failure code may only from the next boot on.
  const beforeDying = () => void (host.signal.aborted && host.reportStopped(0));

  process.on("uncaughtException", (error) => {
    log.error(`the agent has crashed: ${error?.stack ?? error}`);
    beforeDying();
    // `process.exit` would wait for any thread that is inside a native call.
    process.kill(process.pid, "SIGKILL");
  });

  let exitCode: number;
  try {
    const logDir = dirname(logDestination.file);
    if (mkdirSync(logDir, { recursive: true })) await closeToOthers(logDir);
    const { runAgent } = await import("../run-agent.js");
    exitCode = await runAgent({
      ...flags,
      logDestination,
      signal: host.signal,
      onStarted(configs) {
        const errors = errorLines(configs);
        const heading = `The service ${name} is running, but not all of its configuration can:`;
        if (errors.length > 0) tellApplicationLog("warning", [heading, ...errors]);
        host.reportRunning();
      },
      onAbandoned: beforeDying,
    });
  } catch (error) {
    const lines = [messageOf(error), ...(error instanceof CommandError ? error.details : [])];
    log.error(lines.join("\n"));
    tellApplicationLog("error", [`The service ${name} has stopped:`, ...lines]);
    exitCode = exitCodeOf(error);
  }
  await settlesWithin(reportStopped(exitCode), DISCONNECT_WITHIN_MS);
  await endIfStuck(exitCode);
  process.exit(exitCode);
}
