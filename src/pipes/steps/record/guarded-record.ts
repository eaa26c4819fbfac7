import { UnparsableRecord } from "../../../contracts/parser.js";
import type { Batch } from "../../../transport/batch/batch.js";
import { hashOf } from "../hash.js";
import type { Extractor, Masker, Span, StepRecord } from "../step.js";
import { echoOf, textsIn } from "./echo.js";
import { EditedRecord } from "./edited-record.js";
import { Masking } from "./masking.js";
import { masked } from "./splices.js";

const NO_HITS: number[] = [];

type Side = "message" | "data";

/** Adds masking to the edits, and closes the doors that no span leads to: names, and an event's message and data. */
export class GuardedRecord extends EditedRecord implements StepRecord {
  batch!: Batch;
  index = 0;
  /** For an event: the fields that steps took from its message or its data. */
  readonly #sides = new Map<string, Side>();
  /** Values were made that the raw record does not have. */
  #hasNewValues = false;

  override reset(): void {
    super.reset();
    this.#hasNewValues = false;
    if (this.#sides.size > 0) this.#sides.clear();
  }

  /** An event's bytes depend on what the sinks need of it, so it goes by its number alone. */
  hash(): number {
    const { data, starts, ends, positions } = this.batch;
    const start = starts[this.index]!;
    const position = positions[this.index]!;
    return hashOf(data, start, this.parser.textIsRaw || position === 0 ? ends[this.index]! : start, position);
  }

  override set(...edit: Parameters<StepRecord["set"]>): void {
    super.set(...edit);
    this.#hasNewValues = true;
  }

  override remove(field: string): boolean {
    this.#checkFit(field);
    const side = this.#sideOf(field);
    // A message that is gone takes none of the data with it.
    const echoes = side && field !== this.parser.makeup!.message;
    const secrets = echoes ? this.values(field).flatMap((value) => textsIn(this.bytes, value)) : undefined;
    if (!super.remove(field)) return false;
    if (secrets) this.#echo(secrets, "", side);
    return true;
  }

  override rename(field: string, to: string): boolean {
    const side = this.#sideOf(field);
    if (side) this.#sides.set(to, side);
    return super.rename(field, to);
  }

  override parse(field: string | undefined, extract?: Extractor): boolean {
    const side = this.#sideOf(field ?? this.parser.makeup?.message ?? "");
    const known = this.added.length;
    const found = super.parse(field, extract);
    if (side) for (const name of this.added.slice(known)) this.#sides.set(name, side);
    return found;
  }

  mask(fields: readonly string[] | undefined, masker: Masker): boolean {
    if (!this.parser.textIsRaw) this.maskers.push({ masker, fields });
    if (!fields) return this.#maskAll(masker);
    this.open();
    // The original cannot follow a change to one field.
    if (this.parser.makeup?.original) this.isReshaped = true;
    let isChanged = false;
    for (const field of fields) {
      this.#checkFit(field);
      const path = this.pathOf(field);
      if (this.#masks(masker, this.#sideOf(field), (masking) => masking.within(() => this.inTable(path))))
        isChanged = true;
    }
    return isChanged;
  }

  /** To hide a field that the parser did not find where it is would hide nothing. */
  #checkFit(field: string): void {
    const table = this.fields();
    const misfit = this.parser.misfit?.();
    if (!misfit || (!this.parser.columns && table.find(field) >= 0)) return;
    throw new UnparsableRecord(`${misfit}, so "${field}" cannot be found for sure`);
  }

  #maskAll(masker: Masker): boolean {
    const { parser, table } = this;
    const { space } = table;
    const start = parser.textIsRaw ? space.record() : 0;
    const end = parser.textIsRaw ? start + space.recordBytes : 0;
    const isAllRaw = parser.textIsRaw && masker.needsNoEdges && !this.#hasNewValues && !this.isOpen;
    const inRaw = this.#hitsIn(start, end, masker);
    const isInRaw = inRaw.length > 0;
    if (isAllRaw && !isInRaw) return false;
    this.#openWhatever();
    const find: Masker["find"] = (_, from, to) =>
      from === start && to === end ? inRaw : this.#hitsIn(from, to, masker);
    const isMasked = this.#masks({ ...masker, find }, undefined, (masking) => masking.everywhere(!!parser.columns));
    if (masker.masksNames && (isMasked || isInRaw) && this.#maskNames(masker)) return true;
    // The repair of JSON drops its comments, and what is in them.
    const wasRepaired = isInRaw && table.objectEnd > 0 && table.objectStart !== space.record();
    if (wasRepaired) this.isChanged = true;
    return isMasked;
  }

  #hitsIn(start: number, end: number, { cues, find }: Masker): number[] {
    const { routines, bytes } = this.table.space;
    return cues === undefined || routines.cuesIn(start, end) & cues ? find(bytes, start, end) : NO_HITS;
  }

  /** A line that its parser cannot read can still be masked, and sent as plain text. */
  #openWhatever(): void {
    try {
      this.open();
    } catch (error) {
      if (!(error instanceof UnparsableRecord) || !this.parser.textIsRaw) throw error;
      const start = this.table.space.record();
      this.weave.text = { start, end: start + this.table.space.recordBytes, isJson: false };
      this.isOpen = true;
    }
  }

  #masks(masker: Masker, side: Side | undefined, work: (masking: Masking) => void): boolean {
    const { weave } = this;
    const [edits, textStart] = [weave.fieldEdits, weave.text?.start];
    const secrets: string[] = [];
    const note = (secret: Span) => secrets.push(this.#unescaped(secret));
    work(new Masking(weave, masker, this.parser.makeup?.data ? note : undefined));
    if (weave.fieldEdits === edits && (this.isTextStale || weave.text?.start === textStart)) return false;
    this.isChanged = true;
    if (secrets.length > 0) this.#echo(secrets, masker.replacement, side);
    return true;
  }

  #unescaped(secret: Span): string {
    const text = this.weave.read(secret);
    return secret.isJson && text.includes("\\") ? JSON.parse(`"${text}"`) : text;
  }

  /** The names that came out of the record: those of JSON's members, and of what was parsed. */
  #maskNames(masker: Masker): boolean {
    const { table, added } = this;
    let isChanged = false;
    for (let row = 0; row < table.count && (table.objectEnd > 0 || added.length > 0); row++) {
      const name = table.name(row);
      const isRead = table.objectEnd > 0 || (added.includes(name) && (table.isJson(row) || masker.needsNoEdges));
      const clean = isRead ? masked(name, "text", masker) : name;
      if (clean === name) continue;
      const free = table.find(clean) < 0 ? clean : `${clean}${row}`;
      table.rename(row, free);
      if (added.includes(name)) added.push(free);
      isChanged = this.isChanged = true;
    }
    return isChanged;
  }

  #sideOf(field: string): Side | undefined {
    const { makeup } = this.parser;
    if (!makeup?.data) return undefined;
    this.fields();
    const path = this.pathOf(field);
    for (const name of [path, ...this.headsOf(path)]) {
      const side = this.#sides.get(name) ?? (name === makeup.data ? "data" : name === makeup.message && "message");
      if (side) return side;
    }
    return undefined;
  }

  /** Hides the secrets on the other side; with no side, on both. */
  #echo(secrets: readonly string[], replacement: string, from: Side | undefined): void {
    const masker = echoOf(secrets, replacement);
    this.maskers.push({ masker });
    const masking = new Masking(this.weave, masker);
    for (const name of this.table.names()) {
      const side = this.#sideOf(name);
      if (side && side !== from) masking.within(() => this.inTable(name));
    }
  }
}
