/**
 * A .NET EventSource is seldom registered. It sends its manifest to each trace instead, as XML cut into events:
 *
 *   byte  type  field
 *      0  u8    format  1
 *      1  u8[2] version
 *      3  u8    magic   0x5B
 *      4  u16   pieces
 *      6  u16   piece   from 0
 *      8  u8[]  UTF-8
 */
import { attributeOf, elementsOf, parseXml, type XmlElement } from "../event-log/xml-tree.js";
import { type Amount, type Field, IN, type Schema, type ValueMap } from "./schema.js";

export const MANIFEST_EVENT_ID = 0xfffe;

const [FORMAT_AT, MAGIC_AT, PIECES_AT, PIECE_AT, XML_AT] = [0, 3, 4, 6, 8];
const [XML_FORMAT, MAGIC] = [1, 0x5b];
/** About 4 MiB. */
const MAX_PIECES = 64;
const MAX_SENDERS = 8;
const MAX_SCHEMAS = 65_536;
const IN_TYPES = new Map(Object.entries(IN).map(([name, type]) => [`win:${name}`, type]));

const named = (parent: XmlElement, name: string): XmlElement[] =>
  elementsOf(parent).flatMap((child) => (child.name === name ? [child] : named(child, name)));

/** By "id/version". Each schema is built when it is asked for, as events may share one large template or map. */
function readManifest(xml: string): Map<string, () => Schema> | undefined {
  const root = parseXml(xml);
  const provider = root && named(root, "provider")[0];
  if (!root || !provider) return undefined;
  const indexed = (elements: XmlElement[], key: string) =>
    new Map(elements.reverse().map((each) => [attributeOf(each, key) ?? "", each]));
  const strings = indexed(named(root, "string"), "id");
  const templates = indexed(named(provider, "template"), "tid");
  const maps = indexed([...named(provider, "valueMap"), ...named(provider, "bitMap")], "name");

  function messageOf(owner: XmlElement): string | undefined {
    const string = strings.get(attributeOf(owner, "message")?.replace(/^\$\(string\.(.*)\)$/, "$1") ?? "");
    return string && attributeOf(string, "value");
  }

  const mapOf = (map: XmlElement): ValueMap => ({
    bits: map.name === "bitMap",
    names: elementsOf(map).map((entry) => [Number(attributeOf(entry, "value")) >>> 0, messageOf(entry) ?? ""]),
  });

  function fieldsOf(template: XmlElement): Field[] {
    const indexes = new Map<string, number>();
    const amountOf = (text: string | undefined): Amount | undefined => {
      if (text === undefined) return undefined;
      return /^\d{1,5}$/.test(text) ? Number(text) : { from: indexes.get(text) ?? -1 };
    };
    return named(template, "data").map((data, index) => {
      const name = attributeOf(data, "name") ?? "";
      const map = maps.get(attributeOf(data, "map") ?? "");
      const [count, length] = [amountOf(attributeOf(data, "count")), amountOf(attributeOf(data, "length"))];
      indexes.set(name, index);
      return {
        index,
        name,
        inType: IN_TYPES.get(attributeOf(data, "inType") ?? ""),
        count,
        length,
        map: map && mapOf(map),
      };
    });
  }

  const schemaOf = (event: XmlElement): Schema => {
    const template = templates.get(attributeOf(event, "template") ?? "");
    return {
      provider: attributeOf(provider, "name") ?? "",
      task: attributeOf(event, "task"),
      opcode: attributeOf(event, "opcode"),
      message: messageOf(event),
      fields: template ? fieldsOf(template) : [],
    };
  };
  const keyOf = (event: XmlElement) => `${Number(attributeOf(event, "value"))}/${attributeOf(event, "version") ?? 0}`;
  return new Map(named(provider, "event").map((event) => [keyOf(event), () => schemaOf(event)]));
}

/** Puts manifests together, and knows the schemas in them. Where two differ, the later wins. */
export class ManifestAssembler {
  /** By process id, as several processes answer a new trace at once. */
  readonly #pieces = new Map<number, Buffer[]>();
  readonly #schemas = new Map<string, () => Schema>();
  #latest = "";

  schemaOf(id: number, version: number): Schema | undefined {
    return this.#schemas.get(`${id}/${version}`)?.();
  }

  /** "foreign": an ordinary event that happens to have the manifest's id. */
  take(processId: number, data: Buffer): "foreign" | "taken" | "learned" | "unusable" {
    if (data.length < XML_AT || data[FORMAT_AT] !== XML_FORMAT || data[MAGIC_AT] !== MAGIC) return "foreign";
    const [total, number] = [data.readUInt16LE(PIECES_AT), data.readUInt16LE(PIECE_AT)];
    const pieces = (number > 0 && this.#pieces.get(processId)) || [];
    this.#pieces.delete(processId);
    if (number !== pieces.length || total > MAX_PIECES) return "unusable";
    pieces.push(Buffer.from(data.subarray(XML_AT)));
    if (pieces.length >= total) return this.#learn(Buffer.concat(pieces).toString().replace(/\0+$/, ""));
    if (this.#pieces.size >= MAX_SENDERS) this.#pieces.delete(this.#pieces.keys().next().value!);
    this.#pieces.set(processId, pieces);
    return "taken";
  }

  #learn(xml: string): "taken" | "learned" | "unusable" {
    if (xml === this.#latest) return "taken";
    const schemas = readManifest(xml);
    if (!schemas) return "unusable";
    this.#latest = xml;
    if (this.#schemas.size > MAX_SCHEMAS) this.#schemas.clear();
    for (const [key, schema] of schemas) this.#schemas.set(key, schema);
    return "learned";
  }
}
