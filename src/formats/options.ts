import { choice, text } from "../components/options.js";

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
    doc: "What happens to a record over the sink's limit. Only plain text is split; others are set aside.",
    default: "split",
  }),
};
