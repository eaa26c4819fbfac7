// The start of a gzip object's key, which is `FilePath` expanded for its records.
import { hash } from "node:crypto";
import { parsePlainText } from "../../records/templates/plain.js";

/** Hive's name for a partition whose value is missing. */
const NO_VALUE = "__HIVE_DEFAULT_PARTITION__";
const MAX_VALUE_BYTES = 200;
/** A key has at most 1,024, with the object's name. */
const MAX_PARTITION_BYTES = 768;
const DIGEST_LENGTH = 16;
/** What Hive escapes, and so undoes. Nothing else is, least of all letters beyond ASCII, which it would misread. */
const SPECIAL = /[\x00-\x1f"#%'*/:=?[\\\]^{}\x7f]/g;
const PLAIN = /^[\w-][\w.-]{0,199}$/;

const percent = (char: string) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;

/** A record's value as one step of a key, which cannot lead out of the prefix that it stands in. */
export function escapeValue(value: string): string {
  if (PLAIN.test(value)) return value;
  if (value === "") return NO_VALUE;
  const escaped = value.toWellFormed().replace(/^\.+$/.test(value) ? /\./g : SPECIAL, percent);
  if (Buffer.byteLength(escaped) <= MAX_VALUE_BYTES) return escaped;
  // It ends in a digest of its whole text, so that different values stay different.
  const start = Buffer.from(escaped).toString("utf8", 0, MAX_VALUE_BYTES - DIGEST_LENGTH - 1);
  return `${start.replace(/(%.?|\uFFFD)$/, "")}-${hash("sha256", value).slice(0, DIGEST_LENGTH)}`;
}

/** Proxies and tools that copy a bucket to a disk take these steps as a path's. */
export const hasDotStep = (path: string) => /(^|\/)\.\.?\//.test(path);

/** Whether a label could have come from `template`. A queue may hold records that were labelled for another. */
export function partitionTest(template: string): (label: string) => boolean {
  const pieces = parsePlainText(template).map((term) => {
    if (term.type === "constant") return String(term.value).replace(/[^\w/]/g, (char) => `\\${char}`);
    return term.type === "field" || term.type === "record" ? "[^/]+" : ".*";
  });
  const pattern = new RegExp(`^${pieces.join("")}$`, "s");
  return (label) => Buffer.byteLength(label) <= MAX_PARTITION_BYTES && !hasDotStep(label) && pattern.test(label);
}
