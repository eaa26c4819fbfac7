import type { DescribeDeliveryStreamOutput } from "@aws-sdk/client-firehose";
import type { Diagnosis } from "../../contracts/diagnosis.js";
import type { SinkContext } from "../../contracts/sink.js";
import { expandGlobals } from "../../records/templates/variables.js";
import { diagnoseAws, withClient } from "../aws/diagnose.js";
import { FIREHOSE } from "../aws/services.js";
import type { FirehoseOptions } from "./options.js";

export async function diagnoseFirehose(options: FirehoseOptions, context: SinkContext): Promise<Diagnosis[]> {
  const DeliveryStreamName = await expandGlobals(options.StreamName, context);
  const resource = `Firehose stream "${DeliveryStreamName}"`;
  const take = withClient(FIREHOSE, context, async (client, signal) => {
    const command = { operation: "DescribeDeliveryStream", input: { DeliveryStreamName }, resource };
    const found = await client.send<DescribeDeliveryStreamOutput>(command, signal);
    const { DeliveryStreamStatus: status = "ACTIVE", DeliveryStreamType: type = "DirectPut" } =
      found.DeliveryStreamDescription ?? {};
    if (type !== "DirectPut") {
      return { outcome: "error", message: `${resource} is of type ${type}. Fix: choose one that takes direct puts` };
    }
    if (status === "ACTIVE") return { outcome: "ok", message: `${resource} exists` };
    return { outcome: "warning", message: `${resource} is ${status}, and takes no records. Fix: wait, or use another` };
  });
  return diagnoseAws(FIREHOSE, options, context, { resource, action: "firehose:DescribeDeliveryStream", take });
}
