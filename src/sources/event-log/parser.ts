import type { FieldTable } from "../../contracts/field-table.js";
import { type Makeup, type RecordView, UnparsableRecord } from "../../contracts/parser.js";
import type { Time } from "../../platform/dotnet/time.js";
import type { Value } from "../../platform/dotnet/value.js";
import { TableParser } from "../../records/fields/table-parser.js";
import { addedIn, elementsOfTable } from "./edited.js";
import type { RawEvent } from "./event.js";
import { datumXml, listJson, type NamedData, namedData, namedJson, namedXml, textsJson } from "./event-data.js";
import { EVENT_FIELDS, POLLING_ALIASES, POLLING_FIELDS } from "./fields.js";
import { eventInfoXml, fieldElements, plainText, renderedXml, type Shown, shownOf, sushi } from "./formats.js";
import { type EventLogOptions, isPolling } from "./options.js";
import { element, type XmlElement } from "./xml-tree.js";

const OWN_FORMATS = ["sushi", "xml", "xml2", "renderedxml"];

export class EventParser extends TableParser {
  readonly textIsRaw = false;
  readonly makeup: Makeup = {
    textOf: (edited) => plainText(this.#shown(edited)),
    message: "Description",
    data: "EventData",
    original: "Xml",
    pathOf: (name) => this.#pathOf(name),
  };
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
    if (this.#event.unreadable) throw new UnparsableRecord(`Windows cannot render it (${this.#event.unreadable})`);
    return true;
  }

  protected ownText(): string {
    return plainText(shownOf(this.#event, this.#polling));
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

  render(format: string, edited?: RecordView): string | undefined {
    if (!OWN_FORMATS.includes(format)) return undefined;
    const xml = edited ? (edited.field("Xml") as string | null) : this.#event.xml;
    if (format === "xml") {
      return eventInfoXml(edited ? elementsOfTable(this.fields(), () => this.#dataXml()) : this.#elements(), xml);
    }
    const shown = edited ? this.#shown(edited) : shownOf(this.#event, this.#polling);
    if (format === "sushi") return sushi(shown, edited ? addedIn(this.fields()) : []);
    if (xml == null) throw new UnparsableRecord("Windows gave no XML for this event");
    if (format === "xml2") return xml;
    this.#culture ??= new Intl.DateTimeFormat().resolvedOptions().locale;
    return renderedXml(this.#event, shown, xml, this.#polling, this.#culture);
  }

  #shown(edited: RecordView): Shown {
    const own = shownOf(this.#event, this.#polling);
    return (name) => (this.table.wasEdited(name) ? edited.field(name) : own(name));
  }

  #elements(): XmlElement[] {
    const data = this.#dataXml();
    return [...fieldElements(this.#event), ...(data ? [{ ...element("EventData"), children: data }] : [])];
  }

  #pathOf(name: string): string | undefined {
    if (EVENT_FIELDS.has(name) || name === "EventData" || name === "Xml") return undefined;
    if (this.#polling && POLLING_FIELDS.has(name)) return POLLING_ALIASES.get(name);
    return this.#options.EventDataByName && this.#namedData().has(name) ? `EventData.${name}` : undefined;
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
