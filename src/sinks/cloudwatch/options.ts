import { text, type Values } from "../../contracts/options.js";
import { intervalOption } from "../../records/metrics/options.js";
import { unlessVariable } from "../aws/checks.js";
import { awsOptions, failoverOptions } from "../aws/options.js";
import { deliveryOptions } from "../delivery/options.js";
import { checkName, parseDimensions } from "./dimensions.js";

export const metricsOptions = {
  Namespace: text({ doc: "Variables expand.", default: "KinesisTap", check: unlessVariable(checkName) }),
  Interval: intervalOption("Seconds between samples. Below 60, metrics are stored at high resolution."),
  Dimensions: text({
    doc: "`Name=value` pairs, separated by `;`, in place of `ComputerName` and `InstanceID`. Variables expand in the values.",
    example: "Host={ComputerName};Stage=prod",
    check: parseDimensions,
  }),
  MetricsFilter: text({
    doc: "What to send: `name`, `name.id` and `name._Total`, separated by `;`, with `*` and `?`. Without it, everything.",
    example: "*Failed*;*Errors._Total",
  }),
  ...deliveryOptions,
  ...awsOptions,
  ...failoverOptions,
};

export type MetricsOptions = Values<typeof metricsOptions>;
