import type { Counters } from "../../contracts/counters.js";
import type { FieldTable } from "../../contracts/field-table.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { fileTimeAt, guidAt } from "../../platform/win32/decode.js";
import { treeOf } from "../../records/fields/objects.js";
import { TableParser } from "../../records/fields/table-parser.js";
import { jsonOf } from "../../records/fields/writers.js";
import { XML_NAME } from "../../records/parsers/field-text.js";
import type { Batch } from "../../transport/batch/batch.js";
import { datumValue, datumXml } from "./datum-text.js";
import { EVENT_HEADER_FLAG_32_BIT_HEADER, EVENT_HEADER as HEADER } from "./layouts.js";
import { compileMessage, type MessageFormat } from "./message.js";
import { type Datum, type Payload, PayloadDecoder } from "./payload.js";
import type { TraceDetail } from "./record.js";
import { Cursor } from "./scalars.js";
import type { Schema } from "./schema.js";

const MAX_CACHE_CHARS = 4 << 20;

const idOf = (header: Buffer) => header.readUInt16LE(HEADER["EventDescriptor.Id"]);
const opcodeOf = (header: Buffer) => header.readUInt8(HEADER["EventDescriptor.Opcode"]);

/** What `$name` reads beyond the members of the JSON. */
const HEADER_FIELDS = new Map<string, (header: Buffer) => Value>([
  ["EventID", (header) => BigInt(idOf(header))],
  ["Opcode", (header) => BigInt(opcodeOf(header))],
  ["Level", (header) => BigInt(header.readUInt8(HEADER["EventDescriptor.Level"]))],
  ["Keywords", (header) => header.readBigUInt64LE(HEADER["EventDescriptor.Keyword"])],
  ["TimeStamp", (header) => fileTimeAt(header, HEADER.TimeStamp, "utc")],
  ["ProviderGuid", (header) => guidAt(header, HEADER.ProviderId)],
  ["ActivityID", (header) => guidAt(header, HEADER.ActivityId)],
]);

const tidied = (name = "") => name.replace(/\s/g, "").replaceAll("-", "_").replace(/^win:/, "");

/** All that the events of one schema share. */
interface Kind {
  provider: string;
  task: string;
  opcode: string;
  decoder: PayloadDecoder;
  message: MessageFormat;
}

export class EtwParser extends TableParser {
  readonly textIsRaw = false;
  readonly makeup = { message: "FormattedMessage", data: "Payload" };
  readonly #cache = new Map<string, Kind>();
  #cacheChars = 0;
  #detail!: TraceDetail;
  /** By the open batch's label numbers. */
  #kinds: Kind[] = [];
  #kind!: Kind;
  #record!: Buffer;
  #payload: Payload | undefined;

  constructor(
    readonly counters: Counters,
    readonly decodesAddresses = false,
  ) {
    super();
  }

  override open(batch: Batch): void {
    super.open(batch);
    this.#detail = batch.meta.detail as TraceDetail;
    this.#kinds = batch.meta.labels?.map((schema) => this.#kindOf(schema)) ?? [];
  }

  protected begin(): boolean {
    this.#record = this.batch.record(this.index);
    this.#kind = this.#kinds[this.batch.labels[this.index]!]!;
    this.#payload = undefined;
    return true;
  }

  protected fill(table: FieldTable): void {
    for (const [name, datum] of this.#members()) table.putValue(table.add(name), datumValue(datum));
  }

  protected ownText(): string {
    return jsonOf(this.fields());
  }

  render(format: string): string | undefined {
    if (format !== "xml") return undefined;
    const { table } = this;
    const members = table.edited
      ? table.names().map((name, row) => [name, treeOf(table, row)] as const)
      : this.#members();
    const elements = members.map(([name, datum]) => {
      if (datum === null) return "";
      return XML_NAME.test(name) ? `<${name}>${datumXml(datum)}</${name}>` : datumXml(new Map([[name, datum]]));
    });
    return `<EtwEvent>${elements.join("")}</EtwEvent>`;
  }

  time(): Time {
    return { epochMs: this.batch.meta.readAt, ticks: 0, kind: "utc" };
  }

  protected override ownField(name: string): Value {
    const member = this.#members().find((each) => each[0] === name);
    if (member) return datumValue(member[1]);
    const inPayload = name.startsWith("Payload.")
      ? this.#decoded().members.get(name.slice("Payload.".length))
      : undefined;
    return inPayload === undefined ? (HEADER_FIELDS.get(name)?.(this.#record) ?? null) : datumValue(inPayload);
  }

  #members(): [name: string, datum: Datum][] {
    const { members, inserts } = this.#decoded();
    return [
      ["EventName", this.#eventName()],
      ["ProviderName", this.#kind.provider],
      ["FormattedMessage", this.#kind.message(inserts, this.#detail.startedAt)],
      ["ProcessID", BigInt(this.#record.readInt32LE(HEADER.ProcessId))],
      ["ExecutingThreadID", BigInt(this.#record.readInt32LE(HEADER.ThreadId))],
      ["MachineName", this.#detail.machineName],
      ["Payload", members],
    ];
  }

  #eventName(): string {
    const { task, opcode } = this.#kind;
    const id = idOf(this.#record);
    const name = task || (id === 0 ? "EventWriteString" : `EventID(${id})`);
    return opcode && opcodeOf(this.#record) !== 0 ? `${name}/${opcode}` : name;
  }

  #decoded(): Payload {
    if (!this.#payload) {
      const narrow = this.#record.readUInt16LE(HEADER.Flags) & EVENT_HEADER_FLAG_32_BIT_HEADER;
      this.#payload = this.#kind.decoder.decode(new Cursor(this.#record.subarray(HEADER.size), narrow ? 4 : 8));
      if (!this.#payload.whole) this.counters.add("unparsed");
    }
    return this.#payload;
  }

  #kindOf(text: string): Kind {
    let kind = this.#cache.get(text);
    if (kind) return kind;
    if (this.#cacheChars > MAX_CACHE_CHARS) {
      this.#cache.clear();
      this.#cacheChars = 0;
    }
    const schema = JSON.parse(text) as Schema;
    kind = {
      provider: schema.provider,
      task: tidied(schema.task),
      opcode: tidied(schema.opcode),
      decoder: new PayloadDecoder(schema.fields, this.decodesAddresses),
      message: compileMessage(schema),
    };
    this.#cache.set(text, kind);
    this.#cacheChars += text.length;
    return kind;
  }
}
