import { UnparsableRecord } from "../../../contracts/parser.js";
import { plainValue } from "../../../records/parsers/field-text.js";
import type { Batch } from "../../../transport/batch/batch.js";
import { hashOf } from "../hash.js";
import type { Extractor, Masker, Span, StepRecord } from "../step.js";
import { anchorValues, columnText, upsetsColumns } from "./anchor.js";
import { MESSAGE } from "./current-record.js";
import { differences } from "./differences.js";
import { echoOf, textsIn } from "./echo.js";
import { EditedRecord } from "./edited-record.js";
import { cutsOf, follow, type Reached } from "./json-spans.js";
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
  /** A module has made a text that no span ties to the fields. */
  #hasLooseText = false;
  /** Spares asking again for each record. */
  #lastHarmless: string | undefined;

  override reset(): void {
    super.reset();
    this.#hasNewValues = this.#hasLooseText = false;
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

  editText(text: string): void {
    const { weave, table, added } = this;
    const { message } = this.parser.makeup ?? {};
    this.open();
    const old = weave.text?.isJson === false ? weave.read(weave.text) : undefined;
    const isOwn = old !== undefined && !(table.find(MESSAGE) >= 0 && table.raw(table.find(MESSAGE)) === old);
    const splices = isOwn ? differences(weave.text!.start, old, text) : undefined;
    const prose = message && this.parser.makeup!.textOf ? this.#proseIn(text, message) : undefined;
    if (prose !== undefined) this.set(message, prose);
    else if (!splices) {
      this.set(undefined, text);
      // A later step may have to take a field out of the new text.
      this.#hasLooseText = !weave.text!.isJson;
    } else {
      weave.splice(splices, "");
      anchorValues(weave, weave.text!, (row) => !added.includes(table.name(row)));
      this.isChanged = this.isReshaped = this.#hasNewValues = true;
    }
  }

  /** The message in an event's new text, if nothing else of that is new. */
  #proseIn(text: string, message: string): string | undefined {
    const [old, prose] = [this.text(), plainValue(this.field(message))];
    const at = old.lastIndexOf(prose);
    const [head, tail] = [old.slice(0, at), old.slice(at + prose.length)];
    const fits = prose !== "" && text.startsWith(head) && text.slice(head.length).endsWith(tail);
    return fits ? text.slice(head.length, text.length - tail.length) : undefined;
  }

  override remove(field: string): boolean {
    this.#checkFit(field);
    const side = this.#sideOf(field);
    // A message that is gone takes none of the data with it.
    const echoes = side && field !== this.parser.makeup!.message;
    const isSought = echoes || this.#hasLooseText;
    const secrets = isSought ? this.values(field).flatMap((value) => textsIn(this.bytes, value)) : undefined;
    const isRemoved = super.remove(field);
    if (secrets && isRemoved) this.#echo(secrets, "", side);
    const mayBeElsewhere = this.weave.shadows.length > 0 || field.includes(".");
    return (mayBeElsewhere && this.#removeElsewhere(field)) || isRemoved;
  }

  #removeElsewhere(field: string): boolean {
    const { weave } = this;
    this.open();
    let isRemoved = false;
    for (const shadow of weave.shadows.filter(({ name }) => name === field)) {
      this.cutShadow(shadow);
      isRemoved = true;
    }
    for (const reach of this.#waysTo(field)) {
      const cuts = reach()
        .flatMap(cutsOf)
        .map((cut) => ({ ...cut, text: "" }));
      weave.splice(
        cuts.sort((a, b) => a.start - b.start),
        -1,
      );
      if (cuts.length > 0) isRemoved = this.isChanged = this.isReshaped = true;
    }
    return isRemoved;
  }

  /** One for each value, shadows included, in which a path can begin. What is hidden is hidden by all of them. */
  #waysTo(path: string): (() => Reached[])[] {
    const { table, weave } = this;
    return this.headsOf(path).flatMap((head) => {
      const into = ({ start, end, isJson }: Span) =>
        isJson ? follow(this.bytes, start, end, path.slice(head.length + 1)) : [];
      const ways = weave.shadows.filter(({ name }) => name === head).map((shadow) => () => into(shadow));
      return table.find(head) < 0 ? ways : [...ways, () => into(weave.spanOf(table.find(head)))];
    });
  }

  /** Each gives values that have this name or path, as they are at the time. */
  #bearersOf(path: string): (() => Span[])[] {
    const { table, weave } = this;
    const valuesOf = (reached: Reached[]) =>
      reached.flatMap(({ found }) => found.map(({ start, end }) => ({ start, end, isJson: true })));
    return [
      ...(table.find(path) < 0 ? [] : [() => [weave.spanOf(table.find(path))]]),
      ...weave.shadows.filter(({ name }) => name === path).map((shadow) => () => [shadow]),
      ...this.#waysTo(path).map((reach) => () => valuesOf(reach()).sort((a, b) => a.start - b.start)),
    ];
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
    const { parser } = this;
    if (!parser.textIsRaw) this.maskers.push({ masker, fields });
    if (this.#isHarmless(masker.replacement)) return this.#maskIn(fields, masker);
    // To quote a column would cut it off from what was parsed out of it.
    const mayQuote = parser.columns!.hasQuotes && this.added.length === 0;
    const bare = { ...parser.columns!, blank: "", hasQuotes: false };
    const replacement = mayQuote ? masker.replacement : columnText(masker.replacement.replaceAll('"', "'"), bare);
    if (!this.#maskIn(fields, { ...masker, replacement })) return false;
    for (const [row, name] of this.table.names().entries()) {
      const isColumn = this.table.wasEdited(name) && this.weave.isInText(row) && !this.added.includes(name);
      if (isColumn && (mayQuote || this.table.raw(row) === "")) this.set(name, this.table.raw(row));
    }
    return true;
  }

  /** Whether the replacement can stand in any column as it is. */
  #isHarmless(replacement: string): boolean {
    if (replacement === this.#lastHarmless) return true;
    const { columns } = this.parser;
    if (columns && upsetsColumns(replacement, columns)) return false;
    this.#lastHarmless = replacement;
    return true;
  }

  #maskIn(fields: readonly string[] | undefined, masker: Masker): boolean {
    return fields ? this.#maskFields(fields, masker) : this.#maskAll(masker);
  }

  #maskFields(fields: readonly string[], masker: Masker): boolean {
    this.open();
    // The original cannot follow a change to one field.
    if (this.parser.makeup?.original) this.isReshaped = true;
    let isChanged = false;
    for (const field of fields) {
      this.#checkFit(field);
      for (const locate of this.#bearersOf(this.pathOf(field))) {
        if (this.#masks(masker, this.#sideOf(field), (masking) => masking.within(locate))) isChanged = true;
      }
    }
    return isChanged;
  }

  /** To hide a field that the parser did not find where it is would hide nothing. */
  #checkFit(field: string): void {
    const table = this.fields();
    const misfit = this.parser.misfit?.() ?? (this.parser.columns ? undefined : this.#brokenJson());
    if (!misfit) return;
    const row = this.parser.columns ? -1 : table.find(field);
    if (row >= 0 && table.exact(row) !== null) return;
    throw new UnparsableRecord(`${misfit}, so "${field}" cannot be found for sure`);
  }

  #brokenJson(): string | undefined {
    const { parser, table } = this;
    const mayBeJson = (parser.jsonIsText || parser.embedded) && table.objectEnd === 0 && this.added.length === 0;
    const start = mayBeJson ? table.space.record() : 0;
    return mayBeJson && this.beginsLikeJson(start, start + table.space.recordBytes) ? "its JSON is broken" : undefined;
  }

  #maskAll(masker: Masker): boolean {
    const { parser, table } = this;
    const { space } = table;
    const start = parser.textIsRaw ? space.record() : 0;
    const end = parser.textIsRaw ? start + space.recordBytes : 0;
    const isAllRaw = parser.textIsRaw && masker.needsNoEdges && !this.#hasNewValues && !this.isOpen;
    if (isAllRaw && this.#cuesIn(start, end, masker) === 0) return false;
    let inRaw: number[] | undefined;
    const find: Masker["find"] = (_, from, to) => {
      if (from !== start || to !== end) return this.#hitsIn(from, to, masker);
      inRaw ??= this.#hitsIn(start, end, masker);
      return inRaw;
    };
    const isInRaw = () => find(space.bytes, start, end).length > 0;
    // With gaps the text is made anew, and searched then.
    if (isAllRaw && this.gaps.length === 0 && !isInRaw()) return false;
    this.#openWhatever();
    const isMasked = this.#masks({ ...masker, find }, undefined, (masking) => masking.everywhere(!!parser.columns));
    if (masker.masksNames && (isMasked || isInRaw()) && this.#maskNames(masker)) return true;
    // The repair of JSON drops its comments, and what is in them.
    const wasRepaired = table.objectEnd > 0 && table.objectStart !== space.record() && isInRaw();
    if (wasRepaired) this.isChanged = true;
    return isMasked;
  }

  #hitsIn(start: number, end: number, masker: Masker): number[] {
    const cues = this.#cuesIn(start, end, masker);
    return cues === 0 ? NO_HITS : masker.find(this.bytes, start, end, cues);
  }

  /** Those that the masker needs and the text has; all, for a masker that needs none. */
  #cuesIn(start: number, end: number, { cues }: Masker): number {
    return cues === undefined ? -1 : this.table.space.routines.cuesIn(start, end) & cues;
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
    work(new Masking(weave, masker, this.parser.makeup?.data || this.#hasLooseText ? note : undefined));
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
    if (this.#hasLooseText) masking.within(() => [this.weave.text!]);
    for (const name of this.table.names()) {
      const side = this.#sideOf(name);
      if (side && side !== from) masking.within(() => this.inTable(name));
    }
  }
}
