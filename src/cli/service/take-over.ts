import { messageOf } from "../../base/errors.js";
import { Win32Error } from "../../platform/win32/errors.js";
import { migrate } from "../migrate/migrate.js";
import { oldConfigDir, oldDataDir } from "../migrate/places.js";
import { findingLine } from "../terminal.js";
import type { ServiceFlags } from "./flags.js";
import { ERROR_SERVICE_DOES_NOT_EXIST } from "./layouts.js";
import { disableService, isRunning, startService, stopService } from "./manager.js";
import { tellApplicationLog } from "./notices.js";

const AWS_SERVICE = "AWSKinesisTap";

/** Undefined when the AWS agent has been uninstalled, and has left only its files. */
const unlessAbsent = <T>(call: Promise<T>) =>
  call.catch((error) => {
    if (error instanceof Win32Error && error.errorCode === ERROR_SERVICE_DOES_NOT_EXIST) return undefined;
    throw error;
  });

/** Resolves with the report, and rejects with it if it has any error. */
async function migrateWhole({ config, stateDir }: ServiceFlags, dryRun: boolean): Promise<string[]> {
  const [done, errors] = [[] as string[], [] as string[]];
  const options = { from: oldConfigDir(), dataDir: oldDataDir(), config, stateDir, dryRun };
  const { problems } = await migrate(options, (finding) => {
    (finding.outcome === "error" ? errors : done).push(findingLine(finding));
  });
  for (const { severity, file, line, message } of problems) {
    if (severity === "error") errors.push(`${file}:${line}: ${message}`);
  }
  if (errors.length > 0) throw new Error(errors.join("\n"));
  return done;
}

/** Replaces the AWS agent, if all of its config can run here. False: it has been left as it was. */
export async function takeOverFromAwsAgent(flags: ServiceFlags): Promise<boolean> {
  let wasRunning: boolean | undefined;
  try {
    await migrateWhole(flags, true);
    wasRunning = await unlessAbsent(isRunning(AWS_SERVICE));
    await unlessAbsent(stopService(AWS_SERVICE));
    const report = await migrateWhole(flags, false);
    // Or both would ship the same logs after the next boot.
    await unlessAbsent(disableService(AWS_SERVICE));
    tellApplicationLog("info", [`Took over from ${AWS_SERVICE}, which is now stopped and disabled.`, ...report]);
    return true;
  } catch (error) {
    tellApplicationLog("error", [
      `Did not take over from ${AWS_SERVICE}, and did not start Tailrace:`,
      ...messageOf(error).split("\n"),
      'Fix: see "tailrace migrate --dry-run", migrate by hand, and run "tailrace service start"',
    ]);
    if (wasRunning) await startService(AWS_SERVICE);
    return false;
  }
}
