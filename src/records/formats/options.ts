import { attempt } from "../../contracts/attempt.js";
import type { Findings } from "../../contracts/declaration.js";
import { choice, text, type Values } from "../../contracts/options.js";
import { checkObject, checkText } from "../templates/decoration.js";

/** The keys of a record sink that its pipes carry out. */
export const formatOptions = {
  Format: choice(
    "json",
    "xml",
    "xml2",
    "RenderedXml",
    "sushi",
  )({
    doc: "How a record is written. Without it, as plain text.",
    lenient: true,
  }),
  TextDecoration: text({ doc: "A template that replaces each plain-text record." }),
  TextDecorationEx: text({ doc: "The same with expressions. Wins over `TextDecoration`." }),
  ObjectDecoration: text({ doc: "`key=value` pairs, separated by `;`, appended to each JSON record." }),
  ObjectDecorationEx: text({ doc: "The same with expressions. Wins over `ObjectDecoration`." }),
  OversizeRecords: choice(
    "split",
    "truncate",
    "set-aside",
  )({
    doc: "What happens to a record over the sink's limit. Only plain text is split or truncated; JSON and XML are set aside.",
    default: "split",
  }),
};

export type FormatOptions = Values<typeof formatOptions>;

const TEXT_KEYS = ["TextDecorationEx", "TextDecoration"] as const;
const OBJECT_KEYS = ["ObjectDecorationEx", "ObjectDecoration"] as const;

/** The sink's `Format` in lower case; "" for plain text. */
export const formatOf = (options: FormatOptions) => options.Format?.toLowerCase() ?? "";

const isTextFormat = (format: string) => format === "" || format === "sushi";

/** The one decoration that applies, if any. */
export function decorationOf(options: FormatOptions) {
  const format = formatOf(options);
  const keys = format === "json" ? OBJECT_KEYS : isTextFormat(format) ? TEXT_KEYS : [];
  const key = keys.find((each) => options[each]?.trim());
  return key && { key, template: options[key]!, ex: key.endsWith("Ex") };
}

/** The sink writes a record's fields, and no decoration carries its text instead. */
export const wantsFields = (options: FormatOptions) =>
  ["json", "xml"].includes(formatOf(options)) && !/\b_record\b/i.test(decorationOf(options)?.template ?? "");

/** Parses the decoration that applies, and warns of those that do not. */
export function checkFormatOptions(options: FormatOptions, findings: Findings): void {
  const applied = decorationOf(options);
  for (const key of [...TEXT_KEYS, ...OBJECT_KEYS]) {
    if (!options[key]?.trim()) continue;
    const isObject = key.startsWith("Object");
    if (key === applied?.key) {
      attempt(findings, key, () => (isObject ? checkObject : checkText)(applied.template, applied.ex));
    } else if (applied?.key === `${key}Ex`) {
      findings.warn(key, `it has no effect beside ${applied.key}`, "remove one of the two");
    } else if (isObject) findings.warn(key, "it applies only to JSON", 'set Format to "json"');
    else findings.warn(key, "it applies only to plain text", 'remove Format, or use ObjectDecoration with "json"');
  }
}
