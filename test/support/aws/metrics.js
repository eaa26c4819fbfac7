// CloudWatch PutMetricData.
import { hasOnly, isList, matches, ruleOf } from "./rules.js";

const UNIT =
  /^((Micro|Milli)seconds|Seconds|Percent|None|(Count|Bytes|Bits|(Kilo|Mega|Giga|Tera)(bytes|bits))(\/Second)?)$/;
const NAME = /^(?!:| *$)[ -~]{1,255}$/;
const FORMS = ["Value", "Values", "StatisticValues"];
const MEMBERS = ["MetricName", "Dimensions", "Timestamp", "Unit", "StorageResolution", "Counts", ...FORMS];

const must = ruleOf("InvalidParameterValueException");
const isValue = (value) =>
  typeof value === "number" && Math.abs(value) <= 2 ** 360 && (value === 0 || Math.abs(value) >= 8.51592e-109);

function checkDatum(datum, nowSeconds) {
  const { MetricName, Dimensions = [], Timestamp = nowSeconds, Unit = "None", StorageResolution = 60 } = datum;
  must(hasOnly(datum, ...MEMBERS), "an unknown member in a datum");
  must(matches(MetricName, /^(?! *$)[ -~]{1,255}$/), "MetricName must be 1 to 255 ASCII characters");
  must(isList(Dimensions, 0, 30), "a datum has over 30 dimensions");
  must(new Set(Dimensions.map(({ Name }) => Name)).size === Dimensions.length, "a dimension is repeated");
  for (const { Name, Value } of Dimensions) {
    must(
      matches(Name, NAME) && matches(Value, /^(?! *$)[ -~]{1,1024}$/),
      "a dimension is empty, too long or not ASCII",
    );
  }
  const age = nowSeconds - Timestamp;
  must(typeof Timestamp === "number" && age <= 14 * 86_400 && age >= -7200, "Timestamp is out of range");
  must(matches(Unit, UNIT), "Unit is unknown");
  must(StorageResolution === 1 || StorageResolution === 60, "StorageResolution must be 1 or 60");

  const { Value, Values, Counts = Values, StatisticValues: set } = datum;
  must(FORMS.filter((form) => form in datum).length === 1, "a datum needs exactly one form of value");
  must(!Values || (isList(Values, 1, 150) && Counts.length === Values.length), "Values and Counts do not fit");
  const numbers = Values ?? (set ? [set.SampleCount, set.Sum, set.Minimum, set.Maximum] : [Value]);
  must(numbers.every(isValue), "a value is missing or out of range");
}

function PutMetricData(input, { now, region, bytes, accept }) {
  const { Namespace: namespace, MetricData } = input;
  must(hasOnly(input, "Namespace", "MetricData"), "an unknown member");
  must(bytes <= 1_000_000, "the request is over 1 MB");
  must(matches(namespace, NAME) && !namespace.startsWith("AWS/"), "The value for parameter Namespace is invalid.");
  must(isList(MetricData, 1, 1000), "MetricData must have 1 to 1,000 datums");
  for (const datum of MetricData) checkDatum(datum, now / 1000);
  accept(MetricData.map((datum) => ({ namespace, region, ...datum })));
  return "";
}

export const metrics = {
  name: "monitoring",
  target: "GraniteServiceVersion20100801",
  json: "1.0",
  takesGzip: true,
  operations: { PutMetricData },
};
