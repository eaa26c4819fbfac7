import type { Sample } from "../../records/metrics/sample.js";
import { type Dimension, inAscii, MAX_NAME_LENGTH, MAX_VALUE_LENGTH } from "./dimensions.js";

const LARGEST = 2 ** 360;
const SMALLEST = 8.51592e-109;

/** Why the service would refuse a sample, and with it the whole request; undefined if it would not. */
export function faultOf({ name, value }: Sample): string | undefined {
  if (name.trim() === "") return "CloudWatch takes no metric without a name";
  const size = Math.abs(value);
  return size === 0 || (size >= SMALLEST && size <= LARGEST) ? undefined : `CloudWatch cannot take the value ${value}`;
}

/** One member of `MetricData`, as JSON. A blank dimension is left out, and the sample's own win over the sink's. */
export function datumOf(sample: Sample, shared: readonly Dimension[], epochMs: number, periodSeconds: number): string {
  const hasValue = ({ Value }: Dimension) => Value.trim() !== "";
  const own = [
    { Name: "Id", Value: sample.id ?? "" },
    { Name: "Category", Value: sample.category },
  ].filter(hasValue);
  const others = shared.filter((dimension) => hasValue(dimension) && !own.some(({ Name }) => Name === dimension.Name));
  return JSON.stringify({
    MetricName: inAscii(sample.name, MAX_NAME_LENGTH),
    Dimensions: [...others, ...own].map(({ Name, Value }) => ({ Name, Value: inAscii(Value, MAX_VALUE_LENGTH) })),
    Value: Number.isFinite(sample.value) ? sample.value : String(sample.value),
    Unit: sample.unit,
    StorageResolution: periodSeconds < 60 ? 1 : 60,
    Timestamp: epochMs / 1000,
  });
}
