import type { Datum } from "./event.js";

const AWS_AGENT = "awskinesistap.exe";

/**
 * Whether a Security event's data is about this agent, or the AWS one. Every Node program is node.exe, so the process
 * id must match as well: audits of the others have to get through.
 */
export function isOwnAudit(data: readonly Datum[], executable = process.execPath, pid = process.pid): boolean {
  const texts = data.flatMap((datum) => (datum?.[0] === "string" ? [datum[1].toLowerCase()] : []));
  if (texts.some((text) => text.endsWith(AWS_AGENT))) return true;
  // Some audits write the drive as \device\harddiskvolume2.
  const path = executable.toLowerCase().replace(/^[a-z]:/, "");
  return texts.some((text) => text.endsWith(path)) && data.some((datum) => datum?.[1] === String(pid));
}
