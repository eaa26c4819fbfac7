import type { ActorContext } from "../../contracts/declaration.js";
import { warnOfMisread } from "../../contracts/misreads.js";
import type { DateOrder } from "../../platform/dotnet/free-date.js";
import type { Time, TimeKind } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";
import { TableParser } from "../fields/table-parser.js";
import { BatchTexts } from "./batch-texts.js";
import { fieldFix } from "./field-text.js";
import type { FileDetail } from "./heading.js";
import type { TimeSetting } from "./record-time.js";
import { inRepeatedHour, type RelativeTime, type Scout, type Timeline } from "./timeline.js";

export interface ParserSetup {
  context: Pick<ActorContext, "log" | "counters">;
  /** Records before this instant are not wanted. */
  notBeforeMs: number | undefined;
  /** Absent for the parser that serves a timeline. */
  timeline?: Timeline;
  /** See `TimeSetting.orderOfFile`. */
  orderOf(batch: Batch, shown: DateOrder | undefined): DateOrder | undefined;
}

/** The cursor that all file parsers share. */
export abstract class FileParser extends TableParser implements Scout, TimeSetting {
  readonly textIsRaw = true;
  writtenAt = 0;
  protected detail: FileDetail = {};
  protected readonly setup: ParserSetup;
  readonly #clock: TimeKind;
  #readAt!: Time;
  #texts!: BatchTexts;
  #text: string | undefined;
  #time: Time | undefined;
  #unparsed = false;
  #doubted = false;
  /** The causes that were logged for this batch. */
  readonly #said = new Set<string>();

  /** `clock` is the kind of the time of reading, which stands in when a record has no time. */
  constructor(setup: ParserSetup, clock: TimeKind = "utc") {
    super();
    this.setup = setup;
    this.#clock = clock;
  }

  override open(batch: Batch): void {
    super.open(batch);
    this.detail = batch.meta.detail ?? {};
    this.writtenAt = this.detail.writtenAt ?? batch.meta.readAt;
    this.#readAt = { epochMs: batch.meta.readAt, ticks: 0, kind: this.#clock };
    this.#texts = new BatchTexts(batch);
    this.#said.clear();
  }

  override select(index: number): boolean {
    this.#text = undefined;
    this.#time = undefined;
    this.#unparsed = this.#doubted = false;
    const { notBeforeMs } = this.setup;
    return super.select(index) && (notBeforeMs === undefined || this.time().epochMs >= notBeforeMs);
  }

  protected ownText(): string {
    this.#text ??= this.#texts.read(this.index);
    return this.#text;
  }

  rowOf(name: string): number {
    // As a time, and where it stands in for fields, a value reads otherwise than it is written.
    return name === "Timestamp" || this.fault() || this.table.isOnlyText ? -1 : this.table.find(name);
  }

  time(): Time {
    if (this.#time) return this.#time;
    const written = this.writtenTime();
    const time = typeof written === "function" ? this.#resolve(written) : written;
    this.#time = time ?? this.#readAt;
    return this.#time;
  }

  writtenTime(): Time | RelativeTime | undefined {
    const time = this.readTime();
    return typeof time === "object" && time.repeatMs
      ? (previousMs) => inRepeatedHour(time, previousMs, this.writtenAt)
      : time;
  }

  orderOfFile(shown: DateOrder | undefined): DateOrder | undefined {
    return this.setup.orderOf(this.batch, shown);
  }

  /** Every such record is counted, once. Only a batch's first with each cause is logged, as the log is slow. */
  doubt(cause: string, fix: string | (() => string)): void {
    const { context } = this.setup;
    const count = this.#doubted ? 0 : 1;
    this.#doubted = true;
    if (this.#said.has(cause)) context.counters.add("warnings", count);
    else {
      this.#said.add(cause);
      const { path, line } = this.place();
      warnOfMisread(context, `${path}:${line}: ${cause}. Fix: ${typeof fix === "string" ? fix : fix()}`, count);
    }
  }

  override place(): { path: string; position: number; line: number } {
    const { batch, index } = this;
    return { path: batch.meta.origin ?? "", position: batch.positions[index]!, line: batch.lines[index]! };
  }

  /** The record's own time. Asked at most once a record. */
  protected readTime(): Time | RelativeTime | undefined {
    return undefined;
  }

  /** True for a record of nothing but spaces and tabs. */
  protected isBlank(): boolean {
    const { space } = this.table;
    if (space.recordBytes > 0 && space.firstByte() > 0x20) return false;
    const { data, starts, ends } = this.batch;
    const end = ends[this.index]!;
    let at = starts[this.index]!;
    while (at < end && (data[at] === 0x20 || data[at] === 0x09)) at++;
    return at === end;
  }

  protected noteNoTime(cause: string, fix: string | (() => string)): undefined {
    this.noteUnparsed(`${cause}, so the time of reading is used`, fix);
  }

  /** `names` lists the fields that the record could have. */
  protected noteNoTimeField(missing: string, names: () => readonly string[]): undefined {
    this.noteNoTime(`the record has no field "${missing}", which TimestampField names`, () =>
      fieldFix(missing, names()),
    );
  }

  /** For a record that goes on without its time or fields. */
  protected noteUnparsed(cause: string, fix: string | (() => string)): undefined {
    if (!this.#unparsed) this.setup.context.counters.add("unparsed");
    this.#unparsed = true;
    this.doubt(cause, fix);
  }

  #resolve(written: RelativeTime): Time | undefined {
    const { timeline } = this.setup;
    const time = written(timeline?.before(this.batch, this.index));
    if (time?.isGuess && !timeline?.stepsBackAfter(this.batch, this.index, time)) {
      this.doubt(
        "the time is in the hour that repeats when the clocks go back, and nothing shows which pass it is of, so it is read as summer time",
        "have the log written with offsets, or in UTC with TimeZoneKind set to UTC",
      );
    }
    return time;
  }
}

export class SingleLineParser extends FileParser {
  readonly uniform = true;
  readonly jsonIsText = true;
  override readonly hasFields = false;

  protected begin(): boolean {
    return true;
  }

  protected fill(): void {}

  protected override ownField(name: string): Value {
    return name === "Length" ? BigInt(this.text().length) : null;
  }
}
