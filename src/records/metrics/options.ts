import { decimal } from "../../contracts/options.js";

/** The key `Interval` of a metric source or sink. */
export const intervalOption = (doc: string) =>
  decimal({ doc, default: 60, min: 0.1, max: 86_400, zeroIsDefault: true, lenient: true });

/** The keys that every metric source has. */
export const samplingOptions = {
  Interval: intervalOption("Seconds between samples for sinks that take records. A CloudWatch sink sets its own."),
};
