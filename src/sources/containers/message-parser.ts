// A record here is a message that a program printed. A file parser reads it, and its envelope adds what is known of it.

import type { ActorContext } from "../../contracts/declaration.js";
import type { FieldTable } from "../../contracts/field-table.js";
import type { RecordParser, UnparsableRecord } from "../../contracts/parser.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { FileParser, type ParserSetup } from "../../records/parsers/file-parser.js";
import { createHindsight } from "../../records/parsers/index.js";
import { JsonLineParser } from "../../records/parsers/json-line.js";
import type { ParserOptions } from "../../records/parsers/options.js";
import { RegexParser } from "../../records/parsers/regex.js";
import type { RelativeTime } from "../../records/parsers/timeline.js";
import type { Batch } from "../../transport/batch/batch.js";
import type { Envelope } from "./envelope.js";

const MESSAGE = "Message";
const [SPACE, OPEN_BRACE] = [0x20, 0x7b];

class TextParser extends FileParser {
  constructor(_: ParserOptions, setup: ParserSetup) {
    super(setup);
  }

  protected begin(): boolean {
    return true;
  }

  protected fill(_: FieldTable): UnparsableRecord | undefined {
    return undefined;
  }
}

const BASES = { SingleLineJson: JsonLineParser, Regex: RegexParser, Timestamp: RegexParser };

export function createMessageParser(options: ParserOptions, envelope: Envelope, context: ActorContext): RecordParser {
  const isJson = options.RecordParser === "SingleLineJson";
  const mayHaveFields = isJson || options.ExtractionPattern !== undefined;
  const Base = (BASES[options.RecordParser as keyof typeof BASES] ?? TextParser) as unknown as typeof TextParser;

  class MessageParser extends Base {
    #hasOwnFields = false;
    #objectStart = 0;
    #objectEnd = 0;

    embedded() {
      if (!this.#hasOwnFields || !isJson) return undefined;
      return {
        start: this.#objectStart,
        end: this.#objectEnd,
        beside: envelope.names.filter((name) => name !== MESSAGE),
      };
    }

    override open(batch: Batch): void {
      super.open(batch);
      envelope.open(batch);
    }

    /** Programs print banners and stack traces between their JSON lines, so any message may be plain text. */
    protected override fill(table: FieldTable): undefined {
      const isTried = mayHaveFields && (!isJson || this.#startsObject());
      this.#hasOwnFields = isTried && !super.fill(table) && !table.isOnlyText && table.count > 0;
      this.#objectStart = table.objectStart;
      this.#objectEnd = table.objectEnd;
      table.objectStart = table.objectEnd = 0;
      table.isOnlyText = false;
      if (this.#hasOwnFields) this.#addEnvelope(table);
      else this.#layOut(table);
    }

    protected override ownField(name: string): Value {
      const known = envelope.read(name, this.index);
      return known === undefined ? this.fields().read(name) : known;
    }

    protected override readTime(): Time | RelativeTime | undefined {
      if (isJson && options.TimestampField) this.fields();
      return (isJson && !this.#hasOwnFields ? undefined : super.readTime()) ?? envelope.time(this.index);
    }

    #startsObject(): boolean {
      const { data, starts, ends } = this.batch;
      let at = starts[this.index]!;
      while (at < ends[this.index]! && data[at]! <= SPACE) at++;
      return data[at] === OPEN_BRACE;
    }

    #layOut(table: FieldTable): void {
      const { names } = envelope;
      const start = table.space.record();
      table.layOut(names);
      for (let row = 0; row < names.length; row++) {
        if (names[row] === MESSAGE) table.put(row, start, start + table.space.recordBytes);
        else envelope.put(table, row, row, this.index);
      }
    }

    /** A message cannot pose as another pod's: its own `Pod` is kept as `MessagePod`. */
    #addEnvelope(table: FieldTable): void {
      const { names } = envelope;
      for (let place = 0; place < names.length; place++) {
        const name = names[place]!;
        if (name === MESSAGE) continue;
        let row = table.find(name);
        if (row < 0) row = table.add(name);
        else {
          let other = MESSAGE + name;
          while (table.find(other) >= 0) other = MESSAGE + other;
          table.put(table.add(other), table.start(row), table.end(row), table.isJson(row));
        }
        envelope.put(table, row, place, this.index);
      }
    }
  }

  const { timeline, orders } = createHindsight("DirectorySource", options);
  return new MessageParser(options, {
    context,
    notBeforeMs: undefined,
    timeline,
    orderOf: (batch) => orders.of(batch),
  });
}
