import type { ActorContext } from "../contracts/declaration.js";
import { FieldTable } from "../contracts/field-table.js";
import { warnOfMisread } from "../contracts/misreads.js";
import { type RecordParser, UnparsableRecord } from "../contracts/parser.js";
import { jsonValue, typedValue } from "../platform/dotnet/json-text.js";
import { printValue } from "../platform/dotnet/print-value.js";
import type { Time } from "../platform/dotnet/time.js";
import type { Value } from "../platform/dotnet/value.js";
import { Placed } from "../platform/simd/workspace.js";
import { TableParser } from "../records/fields/table-parser.js";
import { jsonOf } from "../records/fields/writers.js";
import { plainValue } from "../records/parsers/field-text.js";
import type { Batch } from "../transport/batch/batch.js";
import { directiveOf, type MetricDefinition } from "./emf-directive.js";

const [QUOTE, OPEN_PARENTHESIS, BACKSLASH, CASE_BIT] = [0x22, 0x28, 0x5c, 0x20];
const RESERVED = /^(?:timestamp|version|_aws)$/i;
const WHOLE = /^(?:0|[1-9]\d{0,13})$/;
const MOST_KNOWN_NAMES = 1000;
const NUMBER = /^[+-]?(?:\d[\d,]*(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** `cs(Referer)` becomes `cs-Referer`. */
const plainName = (name: string) => (name.includes("(") ? name.replaceAll("(", "-").replaceAll(")", "") : name);

/** Spares making a string of most names. */
function mayBeReserved(fields: FieldTable, row: number): boolean {
  const start = fields.nameStart(row);
  const length = fields.nameEnd(row) - start;
  const first = fields.space.bytes[start]!;
  // t, v, _
  return length === 9 ? (first | CASE_BIT) === 0x74 : length === 7 ? (first | CASE_BIT) === 0x76 : first === 0x5f;
}

/** The limits of the format. */
const LARGEST = 2 ** 360;
const MAX_VALUES = 100;
const MAX_DIMENSION_LENGTH = 1024;
const ALL_USABLE = { metrics: [], dimensions: [] };

const isMeasure = (value: unknown) => typeof value === "number" && Math.abs(value) <= LARGEST;

/** What stands for a metric: a number or a list of numbers, or undefined if `value` is neither. */
function asMetric(value: Value): Value | undefined {
  if (typeof value === "string") {
    // Spares printing a double.
    if (WHOLE.test(value)) return { json: `${value}.0` };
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
function memberOf(object: FieldTable, name: string): Value | undefined {
  let row = object.find(name);
  if (row < 0) row = object.names().findIndex((each) => each.toLowerCase() === name.toLowerCase());
  return row < 0 ? undefined : object.exact(row);
}

/** Presents a source's records as Embedded Metric Format objects. */
export class EmfRecords extends TableParser {
  readonly textIsRaw = false;
  readonly #source: RecordParser;
  readonly #definition: MetricDefinition;
  readonly #dimensions: readonly string[];
  readonly #context: ActorContext;
  readonly #directive: string;
  readonly #plainNames = new Map<string, string>();
  // The parts of `_aws`.
  readonly #head = new Placed(this.table.space);
  readonly #timeText = new Placed(this.table.space);
  readonly #tail = new Placed(this.table.space);
  #tailOf = "";
  #tailText = "";

  constructor(source: RecordParser, definition: MetricDefinition, context: ActorContext) {
    super(new FieldTable(source.table.space));
    this.#source = source;
    this.#definition = definition;
    this.#dimensions = [...new Set(definition.Dimensions?.flat())];
    this.#context = context;
    this.#directive = directiveOf(definition, ALL_USABLE);
  }

  override open(batch: Batch): void {
    this.batch = batch;
    this.#source.open(batch);
  }

  time(): Time {
    return this.#source.time();
  }

  protected begin(): boolean {
    return this.#source.select(this.index);
  }

  protected ownText(): string {
    return this.fault() ? this.#source.text() : printValue({ json: jsonOf(this.table) });
  }

  override field(name: string): Value {
    const row = this.fault() ? -1 : this.table.find(name);
    return row < 0 ? null : typedValue(jsonValue(this.table.exact(row)));
  }

  /** Whatever the format, a record that cannot become an object is set aside. */
  render(): undefined {
    this.fields();
  }

  protected fill(object: FieldTable): UnparsableRecord | undefined {
    try {
      this.#copyFields(object);
    } catch (error) {
      if (error instanceof UnparsableRecord) return error;
      throw error;
    }
    const metrics = this.#setMetrics(object);
    const dimensions = this.#setDimensions(object);
    const isWhole = metrics.length + dimensions.length === 0;
    if (!isWhole) this.#warn(metrics[0], dimensions[0]);
    const directive = isWhole ? this.#directive : directiveOf(this.#definition, { metrics, dimensions });
    this.#setDirective(object, directive);
    return undefined;
  }

  #copyFields(object: FieldTable): void {
    const fields = this.#source.fields();
    if (!this.#source.hasFields && !fields.edited) {
      throw new UnparsableRecord("EMFPipe needs records with fields, and this source's have none");
    }
    const { routines } = fields.space;
    let mayRepeat = false;
    for (let from = 0; from < fields.count; from++) {
      if (mayBeReserved(fields, from) && RESERVED.test(fields.name(from))) continue;
      const nameEnd = fields.nameEnd(from);
      const isRenamed = routines.indexOf(OPEN_PARENTHESIS, fields.nameStart(from), nameEnd) < nameEnd;
      let row: number;
      if (isRenamed || (mayRepeat && object.hasNameOf(fields, from))) {
        const name = this.#plainNameOf(fields.name(from));
        row = object.find(name);
        if (row < 0) row = object.add(name);
      } else row = object.addFrom(fields, from);
      mayRepeat ||= isRenamed;
      const start = fields.start(from);
      const end = fields.end(from);
      if (!fields.isJson(from) || fields.space.bytes[start] !== QUOTE) object.put(row, start, end, fields.isJson(from));
      else if (routines.indexOf(BACKSLASH, start, end) === end) object.put(row, start + 1, end - 1);
      // A string is spelt in one way, however the log escaped it.
      else object.putValue(row, fields.exact(from));
    }
  }

  #plainNameOf(written: string): string {
    if (this.#plainNames.size > MOST_KNOWN_NAMES) this.#plainNames.clear();
    if (!this.#plainNames.has(written)) this.#plainNames.set(written, plainName(written));
    return this.#plainNames.get(written)!;
  }

  /** Gives the object its `_aws`. */
  #setDirective(object: FieldTable, directive: string): void {
    const { space } = object;
    const head = this.#head.hold('{"Timestamp":');
    const time = this.#timeText.hold(String(this.time().epochMs));
    if (directive !== this.#tailOf) this.#tailText = `,"CloudWatchMetrics":${directive}}`;
    this.#tailOf = directive;
    const tail = this.#tail.hold(this.#tailText);
    const start = space.allocate(head.end - head.start + (time.end - time.start) + (tail.end - tail.start));
    let end = start;
    for (const part of [head, time, tail]) end = space.routines.copy(end, part.start, part.end);
    const row = object.find("_aws");
    object.setSpan(row < 0 ? object.add("_aws") : row, start, end, true);
  }

  /** Returns the metrics for which the record has no number. */
  #setMetrics(object: FieldTable): string[] {
    const unusable: string[] = [];
    for (const { Name, Value: fallback } of this.#definition.Metrics) {
      const found = memberOf(object, Name);
      const value = found === undefined ? { json: String(fallback) } : asMetric(found);
      if (value === undefined) unusable.push(Name);
      else {
        const row = value === found ? -1 : object.find(Name);
        if (row >= 0) object.remove(row);
        object.set(Name, value);
      }
    }
    return unusable;
  }

  /** Returns the dimensions for which the record has no text. */
  #setDimensions(object: FieldTable): string[] {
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
    const place = this.batch.originOf(this.index) ?? "a record";
    const cause = metric
      ? `"${metric}" is not a number, so that metric is left out`
      : `the dimension "${dimension}" has no value, so the lists that name it are left out`;
    warnOfMisread(this.#context, `${place}: ${cause}. Fix: correct MetricDefinition, or filter such records out`);
  }
}
