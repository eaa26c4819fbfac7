import type { FieldTable } from "../../contracts/field-table.js";
import { UnparsableRecord } from "../../contracts/parser.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { TableParser } from "../../records/fields/table-parser.js";
import type { RawEvent } from "./event.js";
import { datumXml, listJson, type NamedData, namedData, namedJson, namedXml, textsJson } from "./event-data.js";
import { EVENT_FIELDS, POLLING_FIELDS } from "./fields.js";
import { eventInfoXml, plainText, renderedXml, sushi } from "./formats.js";
import { type EventLogOptions, isPolling } from "./options.js";
import type { XmlElement } from "./xml-tree.js";

export class EventParser extends TableParser {
  readonly textIsRaw = false;
  readonly #options: EventLogOptions;
  readonly #polling: boolean;
  #culture: string | undefined;
  #event!: RawEvent;
  #named: NamedData | undefined;

  constructor(options: EventLogOptions) {
    super();
    this.#options = options;
    this.#polling = isPolling(options);
  }

  protected begin(): boolean {
    this.#event = JSON.parse(this.batch.text(this.index)) as RawEvent;
    this.#named = undefined;
    return true;
  }

  protected ownText(): string {
    return plainText(this.#event, this.#polling);
  }

  time(): Time {
    return this.#event.time;
  }

  protected override ownField(name: string): Value {
    const read = (this.#polling && POLLING_FIELDS.get(name)) || EVENT_FIELDS.get(name);
    if (read) return read(this.#event);
    if (name === "Xml") return this.#event.xml ?? null;
    if (name === "EventData") {
      const data = this.#dataJson();
      return data === undefined ? null : { json: data };
    }
    const texts = this.#options.EventDataByName ? this.#namedData().get(name) : undefined;
    if (!texts) return null;
    return texts.length === 1 ? texts[0]! : { json: textsJson(texts) };
  }

  protected fill(table: FieldTable): void {
    for (const [name, read] of EVENT_FIELDS) table.putValue(table.add(name), read(this.#event));
    const json = this.#dataJson();
    if (json !== undefined) table.putValue(table.add("EventData"), { json });
  }

  render(format: string): string | undefined {
    switch (format) {
      case "sushi":
        return sushi(this.#event);
      case "xml":
        return eventInfoXml(this.#event, this.#dataXml());
      case "xml2":
        return this.#xml();
      case "renderedxml":
        this.#culture ??= new Intl.DateTimeFormat().resolvedOptions().locale;
        return renderedXml(this.#event, this.#xml(), this.#polling, this.#culture);
      default:
        return undefined;
    }
  }

  #xml(): string {
    if (this.#event.xml === undefined) throw new UnparsableRecord("Windows gave no XML for this event");
    return this.#event.xml;
  }

  #namedData(): NamedData {
    this.#named ??= namedData(this.#event.xml ?? "");
    return this.#named;
  }

  #dataJson(): string | undefined {
    if (this.#options.EventDataByName) return namedJson(this.#namedData());
    return this.#options.IncludeEventData ? listJson(this.#event.data ?? []) : undefined;
  }

  #dataXml(): XmlElement[] | undefined {
    if (this.#options.EventDataByName) return namedXml(this.#namedData());
    return this.#options.IncludeEventData ? (this.#event.data ?? []).map(datumXml) : undefined;
  }
}
