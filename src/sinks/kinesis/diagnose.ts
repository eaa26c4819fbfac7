import type { DescribeStreamSummaryOutput } from "@aws-sdk/client-kinesis";
import type { Diagnosis } from "../../contracts/diagnosis.js";
import type { SinkContext } from "../../contracts/sink.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { diagnoseAws, withClient } from "../aws/diagnose.js";
import { KINESIS } from "../aws/services.js";
import type { KinesisOptions } from "./options.js";

export async function diagnoseKinesis(options: KinesisOptions, context: SinkContext): Promise<Diagnosis[]> {
  const StreamName = await expandGlobals(options.StreamName, context);
  const resource = `Kinesis stream "${StreamName}"`;
  const take = withClient(KINESIS, context, async (client, signal) => {
    const command = { operation: "DescribeStreamSummary", input: { StreamName }, resource };
    const found = await client.send<DescribeStreamSummaryOutput>(command, signal);
    const status = found.StreamDescriptionSummary?.StreamStatus;
    if (status !== "CREATING" && status !== "DELETING") return { outcome: "ok", message: `${resource} exists` };
    return { outcome: "warning", message: `${resource} is ${status}, and takes no records. Fix: wait, or use another` };
  });
  return diagnoseAws(KINESIS, options, context, { resource, action: "kinesis:DescribeStreamSummary", take });
}
