import { formatBytes } from "../../../base/units.js";
import { attempt } from "../../../contracts/attempt.js";
import type { Declaration } from "../../../contracts/declaration.js";
import type { Options } from "../../../contracts/options.js";
import { Registry } from "../../../contracts/registry.js";
import type { SinkDeclaration } from "../../../contracts/sink.js";
import { checkAwsOptions } from "../../../sinks/aws/options.js";
import { describeOrigin, options, originOf } from "./options.js";

/** An entry of a config's `Plugins`. `doctor` treats it as it does a sink; schedule.ts runs it. */
export interface UpdaterDeclaration<O extends Options = Options>
  extends Declaration<O>,
    Pick<SinkDeclaration<O>, "diagnose" | "permissions"> {}

export const configUpdate: UpdaterDeclaration<typeof options> = {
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
    const { awsPermissions } = await import("../../../sinks/aws/diagnose.js");
    return awsPermissions(["s3:GetObject"], `${origin.bucket}/${origin.key}`, values, context);
  },
};

export const updaters = new Registry<UpdaterDeclaration>([configUpdate]);
