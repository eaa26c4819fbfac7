/** Reads and writes the plain XML of events and bookmarks: elements, attributes and text, without validation. */

export interface XmlElement {
  name: string;
  attributes: [name: string, value: string][];
  children: (XmlElement | string)[];
}

const MAX_DEPTH = 100;
const TOKEN =
  /<([^\s<>/!?]+)((?:\s+[^\s<>=/]+\s*=\s*(?:'[^']*'|"[^"]*"))*)\s*(\/?)>|<\/([^\s<>]+)\s*>|([^<]+)|<!\[CDATA\[(.*?)\]\]>|<!--.*?-->|<\?.*?\?>/sy;
const ATTRIBUTE = /([^\s=]+)\s*=\s*(?:'([^']*)'|"([^"]*)")/g;
const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", apos: "'", quot: '"' };

function unescaped(text: string): string {
  if (!text.includes("&")) return text;
  return text.replace(/&(?:(lt|gt|amp|apos|quot)|#(\d+|x[\dA-Fa-f]+));/g, (_, name?: string, number?: string) => {
    if (name) return ENTITIES[name]!;
    const code = Number(`0${number}`);
    return code <= 0x10ffff ? String.fromCodePoint(code) : "\ufffd";
  });
}

function attributesIn(text: string): XmlElement["attributes"] {
  const attributes: XmlElement["attributes"] = [];
  for (let found = ATTRIBUTE.exec(text); found; found = ATTRIBUTE.exec(text)) {
    attributes.push([found[1]!, unescaped(found[2] ?? found[3]!)]);
  }
  return attributes;
}

export const element = (name: string, ...children: XmlElement["children"]): XmlElement => ({
  name,
  attributes: [],
  children,
});

export const elementsOf = (parent: XmlElement): XmlElement[] =>
  parent.children.filter((child) => typeof child !== "string");

export const attributeOf = (owner: XmlElement, name: string): string | undefined =>
  owner.attributes.find((attribute) => attribute[0] === name)?.[1];

export const textOf = (parent: XmlElement): string =>
  parent.children.filter((child) => typeof child === "string").join("");

/** The root element. Undefined when the text is not well formed. Characters that XML forbids are let through. */
export function parseXml(xml: string): XmlElement | undefined {
  const document = element("");
  const open = [document];
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < xml.length; ) {
    const token = TOKEN.exec(xml);
    if (!token || open.length > MAX_DEPTH) return undefined;
    const [, name, attributes, selfClosed, closed, text, literal] = token;
    const { children } = open.at(-1)!;
    if (name) {
      const child: XmlElement = { name, attributes: attributes ? attributesIn(attributes) : [], children: [] };
      children.push(child);
      if (!selfClosed) open.push(child);
    } else if (closed) {
      if (open.pop()!.name !== closed) return undefined;
    } else if (text || literal) children.push(literal ?? unescaped(text!));
  }
  const roots = elementsOf(document);
  return open.length === 1 && roots.length === 1 ? roots[0] : undefined;
}

const ILLEGAL = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff\p{Surrogate}]/gu;

/** Most texts need no escape at all, and one test is much quicker than the replacements. */
const NEEDS_CARE = /[\0-\x1f&<>'"\ud800-\uffff]/;

function escapeText(text: string): string {
  if (!NEEDS_CARE.test(text)) return text;
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replace(ILLEGAL, "\ufffd");
}

function escapeAttribute(text: string, quote: string): string {
  if (!NEEDS_CARE.test(text)) return text;
  return escapeText(text)
    .replaceAll(quote, quote === "'" ? "&apos;" : "&quot;")
    .replace(/[\t\r\n]/g, (char) => `&#x${char.charCodeAt(0).toString(16).toUpperCase()};`);
}

/** As .NET writes XML: two spaces a level, CRLF, and `<Name />` for an empty element. */
export function indentedXml({ name, attributes, children }: XmlElement, quote: "'" | '"', newLine = "\r\n"): string {
  let xml = `<${name}`;
  for (const [key, value] of attributes) xml += ` ${key}=${quote}${escapeAttribute(value, quote)}${quote}`;
  if (children.every((child) => child === "")) return `${xml} />`;
  xml += ">";
  // White space between elements is only layout. Beside other text it is content, and none may be added.
  const isLayout = (child: XmlElement | string) => typeof child !== "string" || child.trim() === "";
  const nested = newLine !== "" && children.some((child) => typeof child !== "string") && children.every(isLayout);
  const inner = nested ? `${newLine}  ` : "";
  for (const child of children) {
    if (typeof child !== "string") xml += inner + indentedXml(child, quote, inner);
    else if (!nested) xml += escapeText(child);
  }
  return `${xml}${nested ? newLine : ""}</${name}>`;
}
