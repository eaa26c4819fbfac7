import type { ActorContext } from "../contracts/declaration.js";
import { warnOfMisread } from "../contracts/misreads.js";
import { type RecordParser, UnparsableRecord } from "../contracts/parser.js";
import { jsonValue } from "../platform/dotnet/json-text.js";
import { printValue } from "../platform/dotnet/print-value.js";
import type { Time } from "../platform/dotnet/time.js";
import type { Value } from "../platform/dotnet/value.js";
import { type Fields, fieldsToJson, plainValue, renderFields } from "../records/parsers/field-text.js";
import { typedValue } from "../records/parsers/json-object.js";
import type { Batch } from "../transport/batch/batch.js";
import { directiveOf, type MetricDefinition } from "./emf-directive.js";

const RESERVED = /^(?:timestamp|version|_aws)$/i;
const NUMBER = /^[+-]?(?:\d[\d,]*(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** `cs(Referer)` becomes `cs-Referer`. */
const plainName = (name: string) => (name.includes("(") ? name.replaceAll("(", "-").replaceAll(")", "") : name);

/** The limits of the format. */
const LARGEST = 2 ** 360;
const MAX_VALUES = 100;
const MAX_DIMENSION_LENGTH = 1024;
const ALL_USABLE = { metrics: [], dimensions: [] };

const isMeasure = (value: unknown) => typeof value === "number" && Math.abs(value) <= LARGEST;

/** What stands for a metric: a number or a list of numbers, or undefined if `value` is neither. */
function asMetric(value: Value): Value | undefined {
  if (typeof value === "string") {
    const number = NUMBER.test(value.trim()) ? Number(value.replaceAll(",", "")) : undefined;
    return isMeasure(number) ? number : undefined;
  }
  const json = jsonValue(value);
  if (!json.startsWith("[")) return isMeasure(Number(json)) ? value : undefined;
  const values = json.slice(1, -1).split(",");
  return values.length <= MAX_VALUES && values.every((each) => each.trim() && isMeasure(+each)) ? value : undefined;
}

/** What stands for a dimension: text that is not blank, or undefined if `value` has none. */
function asDimension(value: Value): string | undefined {
  const plain = typeof value === "string" ? value : plainValue(typedValue(jsonValue(value)));
  return plain.trim() ? plain.slice(0, MAX_DIMENSION_LENGTH).toWellFormed() : undefined;
}

/** The member of that name, or else one that differs only in case. */
function memberOf(object: ReadonlyMap<string, Value>, name: string): Value | undefined {
  if (object.has(name)) return object.get(name);
  const lower = name.toLowerCase();
  for (const [key, value] of object) if (key.toLowerCase() === lower) return value;
  return undefined;
}

/** Presents a source's records as Embedded Metric Format objects. */
export class EmfRecords implements RecordParser {
  readonly textIsRaw = false;
  readonly #source: RecordParser;
  readonly #definition: MetricDefinition;
  readonly #dimensions: readonly string[];
  readonly #context: ActorContext;
  readonly #directive: string;
  #batch!: Batch;
  #index = 0;
  #object: Map<string, Value> | UnparsableRecord | undefined;

  constructor(source: RecordParser, definition: MetricDefinition, context: ActorContext) {
    this.#source = source;
    this.#definition = definition;
    this.#dimensions = [...new Set(definition.Dimensions?.flat())];
    this.#context = context;
    this.#directive = directiveOf(definition, ALL_USABLE);
  }

  open(batch: Batch): void {
    this.#batch = batch;
    this.#source.open(batch);
  }

  select(index: number): boolean {
    this.#index = index;
    this.#object = undefined;
    return this.#source.select(index);
  }

  text(): string {
    const object = this.#read();
    return object instanceof UnparsableRecord ? this.#source.text() : printValue({ json: fieldsToJson(object) });
  }

  time(): Time {
    return this.#source.time();
  }

  field(name: string): Value {
    const object = this.#read();
    return object instanceof UnparsableRecord ? null : typedValue(jsonValue(object.get(name) ?? null));
  }

  place(): undefined {}

  fields(): Fields {
    const object = this.#read();
    if (object instanceof UnparsableRecord) throw object;
    return object;
  }

  /** Whatever the format, a record that cannot become an object is set aside. */
  render(format: string): string | undefined {
    const fields = this.fields();
    return renderFields(format, { fields: () => fields });
  }

  #read(): Map<string, Value> | UnparsableRecord {
    try {
      this.#object ??= this.#build();
    } catch (error) {
      if (!(error instanceof UnparsableRecord)) throw error;
      this.#object = error;
    }
    return this.#object;
  }

  #build(): Map<string, Value> {
    const fields = this.#source.fields?.();
    if (!fields) throw new UnparsableRecord("EMFPipe needs records with fields, and this source's have none");
    const object = new Map<string, Value>();
    for (const [name, value] of fields) if (!RESERVED.test(name)) object.set(plainName(name), value);
    const metrics = this.#setMetrics(object);
    const dimensions = this.#setDimensions(object);
    const isWhole = metrics.length + dimensions.length === 0;
    if (!isWhole) this.#warn(metrics[0], dimensions[0]);
    const directive = isWhole ? this.#directive : directiveOf(this.#definition, { metrics, dimensions });
    return object.set("_aws", { json: `{"Timestamp":${this.time().epochMs},"CloudWatchMetrics":${directive}}` });
  }

  /** Returns the metrics for which the record has no number. */
  #setMetrics(object: Map<string, Value>): string[] {
    const unusable: string[] = [];
    for (const { Name, Value: fallback } of this.#definition.Metrics) {
      const found = memberOf(object, Name);
      const value = found === undefined ? { json: String(fallback) } : asMetric(found);
      if (value === undefined) unusable.push(Name);
      else {
        if (value !== found) object.delete(Name);
        object.set(Name, value);
      }
    }
    return unusable;
  }

  /** Returns the dimensions for which the record has no text. */
  #setDimensions(object: Map<string, Value>): string[] {
    const unusable: string[] = [];
    for (const name of this.#dimensions) {
      const isMetric = this.#definition.Metrics.some(({ Name }) => Name === name);
      const value = isMetric ? undefined : asDimension(memberOf(object, name) ?? null);
      if (value === undefined) unusable.push(name);
      else object.set(name, value);
    }
    return unusable;
  }

  #warn(metric: string | undefined, dimension: string | undefined): void {
    const { meta, lines } = this.#batch;
    const place = `${meta.origin ?? "a record"}${lines[this.#index] ? `:${lines[this.#index]}` : ""}`;
    const cause = metric
      ? `"${metric}" is not a number, so that metric is left out`
      : `the dimension "${dimension}" has no value, so the lists that name it are left out`;
    warnOfMisread(this.#context, `${place}: ${cause}. Fix: correct MetricDefinition, or filter such records out`);
  }
}
