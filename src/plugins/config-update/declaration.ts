import { checkAwsOptions } from "../../aws/options.js";
import { attempt } from "../../components/attempt.js";
import { formatBytes } from "../../units.js";
import type { PluginDeclaration } from "../plugin.js";
import { describeOrigin, options, originOf } from "./options.js";

export const configUpdate: PluginDeclaration<typeof options> = {
  type: "ConfigUpdate",
  summary: "Fetches a config at intervals, and replaces a file with it when it differs and brings no new error.",
  options,
  check(values, findings) {
    // A variable that holds the whole URL may be set only where the agent runs.
    const lenient = values.Source.startsWith("{") ? { ...findings, error: findings.warn } : findings;
    const origin = attempt(lenient, "Source", () => originOf(values.Source));
    if (origin && "bucket" in origin) checkAwsOptions(values, findings);
  },
  async diagnose(values, context) {
    const { length } = await (await import("./download.js")).download(values, context);
    return [{ outcome: "ok", message: `fetched ${describeOrigin(originOf(values.Source))}, ${formatBytes(length)}` }];
  },
  async permissions(values, context) {
    const origin = originOf(values.Source);
    if (origin instanceof URL) return [];
    const { awsPermissions } = await import("../../aws/diagnose.js");
    return awsPermissions(["s3:GetObject"], `${origin.bucket}/${origin.key}`, values, context);
  },
};
