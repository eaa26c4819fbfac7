import { FieldTable } from "../../contracts/field-table.js";
import type { RecordParser, UnparsableRecord } from "../../contracts/parser.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import type { Batch } from "../../transport/batch/batch.js";

/** What all parsers share: the cursor, a table that is filled at first need, and edits that hide what they replace. */
export abstract class TableParser implements RecordParser {
  abstract readonly textIsRaw: boolean;
  readonly hasFields: boolean = true;
  protected batch!: Batch;
  protected index = 0;
  #isFilled = false;
  #fault: UnparsableRecord | undefined;

  constructor(readonly table = new FieldTable()) {}

  open(batch: Batch): void {
    this.batch = batch;
    this.table.space.open(batch.data);
  }

  select(index: number): boolean {
    this.index = index;
    this.#isFilled = false;
    this.table.space.select(this.batch.starts[index]!, this.batch.ends[index]!);
    this.table.clear();
    return this.begin();
  }

  text(): string {
    return this.table.newText ?? this.ownText();
  }

  field(name: string): Value {
    return this.table.wasEdited(name) ? this.table.read(name) : this.ownField(name);
  }

  fields(): FieldTable {
    if (this.fault()) throw this.#fault;
    return this.table;
  }

  abstract time(): Time;

  place(): ReturnType<RecordParser["place"]> {
    return undefined;
  }

  /** Fills the table if it is not filled yet, and tells why it cannot be. */
  protected fault(): UnparsableRecord | undefined {
    if (!this.#isFilled) {
      this.#fault = this.fill(this.table) ?? undefined;
      this.#isFilled = true;
    }
    return this.#fault;
  }

  /** Forgets the previous record. False: the new one is not wanted. */
  protected abstract begin(): boolean;

  /** Called at most once a record. What `time` needs must be kept elsewhere, as the table may be edited. */
  // biome-ignore lint/suspicious/noConfusingVoidType: most parsers cannot fail
  protected abstract fill(table: FieldTable): UnparsableRecord | void;

  protected abstract ownText(): string;

  /** `$name`, for a name that no edit has touched. */
  protected ownField(name: string): Value {
    return this.fault() ? null : this.table.read(name);
  }
}
