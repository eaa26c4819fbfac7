import { characterStart } from "../base/utf8.js";
import { warnOfMisread } from "../contracts/misreads.js";
import { bareRecord, type RecordView, UnparsableRecord } from "../contracts/parser.js";
import { notePatternTimeout } from "../contracts/pattern-timeouts.js";
import type { RecordRules } from "../contracts/sink.js";
import type { Transform, TransformContext, Transformed } from "../contracts/transform.js";
import { type Formatter, SpanFormatter, type Written } from "../records/formats/formatter.js";
import { createFormatter } from "../records/formats/index.js";
import { type FormatOptions, formatOf } from "../records/formats/options.js";
import { compileLabel, type TextTemplate } from "../records/templates/decoration.js";
import type { Batch } from "../transport/batch/batch.js";
import { BatchBuilder } from "../transport/batch/builder.js";
import { BYTES_PER_RECORD, CONTINUED, CUT, DONE, MAX_RECORD_BYTES, POISON } from "../transport/batch/layout.js";
import type { Unworked } from "../transport/batch/set-aside.js";
import { FieldWatch, fieldsNamedBy } from "./field-watch.js";
import type { Stage } from "./pipe.js";

/** A run ends once it has made this much, so that formats which multiply a record's size keep memory flat. */
const ENOUGH_BYTES = 3 << 20;
/** Or, where records may be slow, once it has taken this long: so that output flows and the thread gets its turns. */
const ENOUGH_MS = 100;
/** No finished record is longer, even to be split or set aside; this keeps an output below `MAX_OUTPUT_BYTES`. */
const MAX_FINISHED_BYTES = 2 * MAX_RECORD_BYTES;
/** Above what any service takes as a name or key. */
const MAX_LABEL_LENGTH = 1024;

interface Plan {
  stage: Stage;
  formatter: Formatter;
  rules: RecordRules;
  label: TextTemplate | undefined;
  watch: FieldWatch;
  oversize: FormatOptions["OversizeRecords"];
  /** What holds for one ordinary record of a batch holds for all, and none changes. */
  wholesale: boolean;
  enoughBytes: number;
}

/** The transform for a sink that takes records. A queue takes whole outputs, so they must fit in `queueBytes`. */
export async function createRecordTransform(
  stage: Stage,
  options: FormatOptions,
  rules: RecordRules,
  context: TransformContext,
  queueBytes = Number.POSITIVE_INFINITY,
): Promise<Transform> {
  let transform: RecordTransform | undefined;
  // What a template says of a record is a warning about that record.
  const log = {
    ...context.log,
    warn: (message: string) => (transform ? transform.warn(message) : context.log.warn(message)),
  };
  const enoughBytes = Math.min(ENOUGH_BYTES, queueBytes / 4);
  const sparse = stage.filter !== undefined || enoughBytes < ENOUGH_BYTES;
  const formatter = await createFormatter(options, stage.records, { log, sparse });
  const label = rules.label === undefined ? undefined : await compileLabel(rules.label, { ...rules, log });
  const divisible = formatOf(options) === "" && !stage.indivisible;
  const oversize = divisible ? options.OversizeRecords : "set-aside";
  const wholesale = formatter instanceof SpanFormatter && !!stage.records.uniform && label?.dependsOn !== "record";
  const watch = new FieldWatch(fieldsNamedBy(options, rules.label), context);
  transform = new RecordTransform({ stage, formatter, rules, label, watch, oversize, wholesale, enoughBytes }, context);
  return transform;
}

/** The end of the longest run of whole characters from `start` that fits in `most` bytes. */
function fittingEnd({ bytes, end }: Written, start: number, most: number): number {
  if (end - start <= most) return end;
  const cut = characterStart(bytes, start + most);
  return cut > start ? cut : start + most;
}

/** No record is flagged, empty or too long. */
function isOrdinary({ count, flags, starts, ends }: Batch, maxBytes: number): boolean {
  for (let index = 0; index < count; index++) {
    const size = ends[index]! - starts[index]!;
    if (flags[index] !== 0 || size === 0 || size > maxBytes) return false;
  }
  return count > 0;
}

/** Stands in for a record that must not be examined. */
const unexamined = ({ meta, times }: Batch, index: number) => bareRecord(times[index] || meta.readAt);

class RecordTransform implements Transform {
  readonly #plan: Plan;
  readonly #context: TransformContext;
  readonly #builder = new BatchBuilder();
  // The state of one run.
  #input!: Batch;
  /** The record being examined; -1 for none. */
  #index = -1;
  #written: Written | undefined;
  #keptEnd = 0;
  #madeBytes = 0;
  #filtered = 0;
  #setAside: Transformed["setAside"] = [];

  constructor(plan: Plan, context: TransformContext) {
    this.#plan = plan;
    this.#context = context;
  }

  run(input: Batch, from: number, unit: number, to = input.count): Transformed {
    const { guard } = this.#context;
    this.#input = input;
    this.#keptEnd = this.#madeBytes = this.#filtered = 0;
    this.#setAside = [];
    this.#plan.stage.records.open(input);
    this.#plan.stage.open?.(input);
    this.#plan.formatter.open(input);

    const until = this.#plan.stage.mayBeSlow ? performance.now() + ENOUGH_MS : 0;
    let next = from === 0 && to === input.count && this.#keepAll() ? input.count : from;
    for (; next < to && this.#madeBytes < this.#plan.enoughBytes; next++) {
      const flags = input.flags[next]!;
      if (flags & DONE) continue;
      if (guard.enter(unit, next) && !(flags & POISON)) this.#examineInTime(next, flags);
      else {
        const blamed = flags & POISON ? undefined : this.#plan.stage.blame?.();
        this.#putAside(next, blamed ?? "examining it kept crashing or stalling the agent", unexamined(input, next));
      }
      if (until > 0 && performance.now() > until) this.#madeBytes = ENOUGH_BYTES;
    }
    guard.leave();
    this.#index = -1;
    this.#plan.watch.report(false);
    const stepTallies = this.#plan.stage.close?.();

    const { count } = this.#builder;
    const { readAt, origin } = input.meta;
    const output = this.#builder.finish({ readAt, origin }, this.#written?.bytes.subarray(0, this.#keptEnd));
    return { next, output, count, filtered: this.#filtered, stepTallies, setAside: this.#setAside };
  }

  end(): void {
    this.#plan.watch.report(true);
  }

  warn(message: string): void {
    if (this.#index < 0) this.#context.log.warn(message);
    else warnOfMisread(this.#context, `${this.#here()}: ${message}`);
  }

  readonly #here = () => this.#input.originOf(this.#index) ?? "a record";

  /** Takes the whole input at once, if that gives the same as examining each record. */
  #keepAll(): boolean {
    const { stage, formatter, rules, wholesale } = this.#plan;
    const input = this.#input;
    if (!wholesale || !isOrdinary(input, rules.maxBytes) || !stage.records.select(0)) return false;
    this.#context.guard.beat();
    const time = rules.needsTime ? stage.records.time().epochMs : undefined;
    this.#builder.copySpans(input, time, this.#labelOf(stage.records));
    this.#written = formatter.write(0);
    this.#keptEnd = input.data.length;
    return true;
  }

  #examineInTime(index: number, flags: number): void {
    try {
      this.#examineOrPutAside(index, flags);
    } catch (error) {
      // The parser is not asked for the time, as it would run the pattern again.
      this.#putAside(index, notePatternTimeout(this.#context, error), unexamined(this.#input, index));
      // Slow records end a run early, so that they do not hold back a whole batch's output.
      this.#madeBytes += ENOUGH_BYTES / 8;
    }
  }

  #examineOrPutAside(index: number, flags: number): void {
    try {
      this.#examine(index, flags);
    } catch (error) {
      if (!(error instanceof UnparsableRecord)) throw error;
      this.#putAside(index, error.reason, this.#plan.stage.records);
    }
  }

  #examine(index: number, flags: number): void {
    const { stage, formatter, rules, oversize, watch } = this.#plan;
    this.#index = index;
    if (!stage.records.select(index) || (stage.filter && !stage.filter(index))) {
      this.#filtered++;
      return;
    }
    const isPiece = (flags & (CUT | CONTINUED)) !== 0;
    if (isPiece && oversize === "set-aside") {
      this.#putAside(index, `it is a piece of a record longer than ${MAX_RECORD_BYTES} bytes`, stage.records);
      return;
    }
    // A piece that follows the first is what truncation discards.
    if (flags & CONTINUED && oversize === "truncate") return;

    const written = formatter.write(index);
    this.#written = written;
    if (!watch.isDone) watch.look(stage.records, this.#here);
    const size = written.end - written.start;
    this.#madeBytes += size + BYTES_PER_RECORD;
    if (size > rules.maxBytes || isPiece) this.#fit(index, flags, written);
    else if (size > 0) this.#keep(index, written.start, written.end);
    else this.#filtered++;
  }

  /** Applies `OversizeRecords`. */
  #fit(index: number, flags: number, written: Written): void {
    const { stage, rules, oversize } = this.#plan;
    const size = written.end - written.start;
    if (oversize === "set-aside" || size > MAX_FINISHED_BYTES) {
      const finished = size > MAX_FINISHED_BYTES ? undefined : written.bytes.subarray(written.start, written.end);
      this.#putAside(index, `it has ${size} bytes, and the sink takes ${rules.maxBytes}`, stage.records, finished);
      return;
    }
    for (let start = written.start; start < written.end; ) {
      const end = fittingEnd(written, start, rules.maxBytes);
      this.#keep(index, start, end);
      start = oversize === "split" ? end : written.end;
    }
    if (flags & CONTINUED) return;
    const done = oversize === "split" ? "split" : "truncated";
    this.#context.counters.add("oversize");
    this.warn(`${done} to fit the sink's ${rules.maxBytes} bytes; see OversizeRecords`);
  }

  #keep(index: number, start: number, end: number): void {
    const { records } = this.#plan.stage;
    const { positions, lines, times } = this.#input;
    const time = this.#plan.rules.needsTime ? records.time().epochMs : times[index];
    this.#builder.addSpan(start, end, positions[index]!, lines[index]!, time, 0, this.#labelOf(records));
    if (end > this.#keptEnd) this.#keptEnd = end;
  }

  #labelOf(record: RecordView): string | undefined {
    const label = this.#plan.label?.render(record);
    if (label === undefined) return undefined;
    this.#madeBytes += Math.min(label.length, MAX_LABEL_LENGTH);
    return label.length > MAX_LABEL_LENGTH ? label.slice(0, MAX_LABEL_LENGTH) : label;
  }

  /** Without `finished`, the raw record is kept, and with it all that the pipe needs to work on it again. */
  #putAside(index: number, reason: string, record: RecordView, finished?: Uint8Array): void {
    const { meta, positions, lines, times, flags, labels } = this.#input;
    const bytes = finished ?? this.#input.record(index);
    const withheld = !finished && this.#plan.stage.hasSteps === true;
    const columns: Unworked["columns"] = [
      positions[index]!,
      lines[index]!,
      times[index]!,
      flags[index]!,
      labels[index]!,
    ];
    this.#madeBytes += bytes.length;
    this.#setAside.push({
      index,
      bytes: new Uint8Array(bytes),
      reason,
      time: record.time().epochMs,
      origin: this.#input.originOf(index),
      label: withheld ? undefined : this.#labelOf(record),
      ...(!finished && { unworked: { withheld, meta, columns } }),
    });
  }
}
