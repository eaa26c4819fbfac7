import { type RecordParser, UnparsableRecord } from "../contracts/parser.js";
import { jsonValue } from "../platform/dotnet/json-text.js";
import { printValue } from "../platform/dotnet/print-value.js";
import type { Time } from "../platform/dotnet/time.js";
import type { Value } from "../platform/dotnet/value.js";
import { type Fields, fieldsToJson, renderFields } from "../records/parsers/field-text.js";
import { typedValue } from "../records/parsers/json-object.js";
import type { Batch } from "../transport/batch/batch.js";

export interface MetricDefinition {
  Namespace: string;
  Metrics: readonly { Name: string; Unit: string; Value: number }[];
  Dimensions: readonly (readonly string[])[] | undefined;
}

const RESERVED = /^(?:timestamp|version|_aws)$/i;
const NUMBER = /^[+-]?(?:\d[\d,]*(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** `cs(Referer)` becomes `cs-Referer`. */
const plainName = (name: string) => (name.includes("(") ? name.replaceAll("(", "-").replaceAll(")", "") : name);

const numberIn = (value: Value): number =>
  typeof value === "string" && NUMBER.test(value.trim()) ? Number(value.replaceAll(",", "")) : Number.NaN;

function directiveOf({ Namespace, Metrics, Dimensions = [] }: MetricDefinition): string {
  const sets = Dimensions.filter((names, place) => place === 0 || names.length > 0).map((names) =>
    [...new Set(names)].sort((a, b) => a.localeCompare(b, "en")),
  );
  return JSON.stringify([
    {
      Namespace,
      Dimensions: sets.length > 0 ? sets : [[]],
      Metrics: Metrics.map(({ Name, Unit }) => ({ Name, Unit })),
    },
  ]);
}

/** Presents a source's records as Embedded Metric Format objects. */
export class EmfRecords implements RecordParser {
  readonly textIsRaw = false;
  readonly #source: RecordParser;
  readonly #metrics: MetricDefinition["Metrics"];
  readonly #directive: string;
  #object: Map<string, Value> | UnparsableRecord | undefined;

  constructor(source: RecordParser, definition: MetricDefinition) {
    this.#source = source;
    this.#metrics = definition.Metrics;
    this.#directive = directiveOf(definition);
  }

  open(batch: Batch): void {
    this.#source.open(batch);
  }

  select(index: number): boolean {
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
    for (const { Name, Value: fallback } of this.#metrics) {
      const lower = Name.toLowerCase();
      const key = object.has(Name) ? Name : [...object.keys()].find((each) => each.toLowerCase() === lower);
      const number = key === undefined ? Number.NaN : numberIn(object.get(key)!);
      if (key === undefined) object.set(Name, { json: String(fallback) });
      else if (Number.isFinite(number)) {
        object.delete(Name);
        object.set(Name, number);
      }
    }
    return object.set("_aws", { json: `{"Timestamp":${this.time().epochMs},"CloudWatchMetrics":${this.#directive}}` });
  }
}
