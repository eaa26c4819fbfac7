import type { RecordList } from "../../contracts/destination.js";
import type { ServiceClock } from "../aws/clock.js";

/** The time of an embedded metric as `EMFPipe` writes it, compact or indented, inside a message's JSON string. */
const METRIC_TIME = /\\"_aws\\": ?\{(?:\\[rn]| )*\\"Timestamp\\": ?(\d+)/g;

/** CloudWatch takes a metric's time from inside its event, so a time of reading there is corrected too, in place. */
export function correctMetricTimes(body: Buffer, { runs }: RecordList, clock: ServiceClock): void {
  if (!body.includes("_aws")) return;
  const readings = new Set(runs.map(({ batch }) => batch.meta.readAt));
  for (const { 0: whole, 1: written = "", index } of body.toString("latin1").matchAll(METRIC_TIME)) {
    const corrected = String(clock.correct(Number(written)));
    if (!readings.has(Number(written)) || corrected.length !== written.length) continue;
    body.write(corrected, index + whole.length - written.length, "latin1");
  }
}
