import type { ActorContext } from "../../contracts/declaration.js";
import type { JsonShape, RecordParser } from "../../contracts/parser.js";
import type { Time, TimeKind } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";
import { BatchTexts } from "./batch-texts.js";

export interface ParserSetup {
  context: ActorContext;
  /** Records before this instant are not wanted. */
  notBeforeMs: number | undefined;
}

/** The cursor that all file parsers share. */
export abstract class FileParser implements RecordParser {
  readonly textIsRaw = true;
  protected batch!: Batch;
  protected index = 0;
  protected readonly setup: ParserSetup;
  readonly #clock: TimeKind;
  #readAt!: Time;
  #texts!: BatchTexts;
  #text: string | undefined;
  #time: Time | undefined;
  #counted = false;
  #warned = false;

  /** `clock` is the kind of the time of reading, which stands in when a record has no time. */
  constructor(setup: ParserSetup, clock: TimeKind = "utc") {
    this.setup = setup;
    this.#clock = clock;
  }

  open(batch: Batch): void {
    this.batch = batch;
    this.#readAt = { epochMs: batch.meta.readAt, ticks: 0, kind: this.#clock };
    this.#texts = new BatchTexts(batch);
    this.#warned = false;
  }

  select(index: number): boolean {
    this.index = index;
    this.#text = undefined;
    this.#time = undefined;
    this.#counted = false;
    const { notBeforeMs } = this.setup;
    return this.begin() && (notBeforeMs === undefined || this.time().epochMs >= notBeforeMs);
  }

  text(): string {
    this.#text ??= this.#texts.read(this.index);
    return this.#text;
  }

  time(): Time {
    this.#time ??= this.readTime() ?? this.#readAt;
    return this.#time;
  }

  abstract field(name: string): Value;

  place(): { path: string; position: number; line: number } {
    const { batch, index } = this;
    return { path: batch.meta.origin ?? "", position: batch.positions[index]!, line: batch.lines[index]! };
  }

  abstract render(format: string): string | undefined;

  isAscii(): boolean {
    return this.#texts.isAscii();
  }

  /** Forgets the previous record. False: the new one is not wanted. */
  protected begin(): boolean {
    return true;
  }

  /** The record's own time. Asked at most once a record. */
  protected readTime(): Time | undefined {
    return undefined;
  }

  /** True for a record of nothing but spaces and tabs. */
  protected isBlank(): boolean {
    const { data, starts, ends } = this.batch;
    const end = ends[this.index]!;
    let at = starts[this.index]!;
    while (at < end && (data[at] === 0x20 || data[at] === 0x09)) at++;
    return at === end;
  }

  protected noteBadTime(source: string): undefined {
    this.noteUnparsed(`cannot read a time from ${source}, so the time of reading is used`);
  }

  /** Counts a record that goes on without its time or fields. Only a batch's first is logged, as the log is slow. */
  protected noteUnparsed(problem: string): undefined {
    const { counters, log } = this.setup.context;
    if (!this.#counted) counters.add("unparsed");
    if (!this.#warned) log.warn(`${this.place().path}:${this.place().line}: ${problem}`);
    this.#counted = this.#warned = true;
  }
}

export class SingleLineParser extends FileParser {
  readonly uniform = true;

  field(name: string): Value {
    return name === "Length" ? BigInt(this.text().length) : null;
  }

  render(): undefined {}

  jsonShape(): JsonShape {
    return "object";
  }
}
