import type { Diagnosis, Permission } from "../../contracts/diagnosis.js";
import type { SinkContext } from "../../contracts/sink.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { awsPermissions, diagnoseAws, withClient } from "../aws/diagnose.js";
import { LOGS } from "../aws/services.js";
import { findGroup, lacksKey } from "./creator.js";
import { expandSettings } from "./group-settings.js";
import type { LogsOptions } from "./options.js";

export async function diagnoseLogs(options: LogsOptions, context: SinkContext): Promise<Diagnosis[]> {
  const name = await expandGlobals(options.LogGroup, context);
  const resource = `log group "${name}"`;
  const take = withClient(LOGS, context, async (client, signal) => {
    const group = await findGroup(client, name, { resource }, signal);
    if (!group) return { outcome: "ok", message: `${resource} does not exist yet; the sink will create it` };
    if (options.KmsKeyId && !group.kmsKeyId) return { outcome: "error", message: lacksKey(name) };
    if (!options.RetentionInDays || options.RetentionInDays === group.retentionInDays) {
      return { outcome: "ok", message: `${resource} exists` };
    }
    const kept = group.retentionInDays ? `for ${group.retentionInDays} days` : "for ever";
    const fix = "set its retention yourself, as RetentionInDays is only for a new group";
    return { outcome: "warning", message: `${resource} exists, and keeps events ${kept}. Fix: ${fix}` };
  });
  return diagnoseAws(LOGS, options, context, { resource, action: "logs:DescribeLogGroups", take });
}

export async function logsPermissions(options: LogsOptions, context: SinkContext): Promise<Permission[]> {
  const { RetentionInDays, KmsKeyId, Tags } = await expandSettings(options, context);
  const group = `log-group:${options.LogGroup}`;
  const more = [
    ...(RetentionInDays ? ["logs:PutRetentionPolicy"] : []),
    ...(KmsKeyId ? ["logs:AssociateKmsKey"] : []),
    ...(Tags ? ["logs:TagResource"] : []),
  ];
  const actions = ["logs:PutLogEvents", "logs:CreateLogStream", "logs:CreateLogGroup", ...more] as const;
  const permissions = await awsPermissions(actions, `${group}:*`, options, context);
  // Tagging knows a group by its ARN without the ":*".
  if (Tags) permissions.push(...(await awsPermissions(["logs:TagResource"], group, options, context)));
  if (KmsKeyId) {
    permissions.push({ actions: ["logs:DescribeLogGroups"], resource: "*" });
    permissions.push({ actions: ["kms:DescribeKey"], resource: KmsKeyId });
  }
  return permissions;
}
