import { isUtf8 } from "node:buffer";
import { createRequire } from "node:module";

export interface Decoded {
  text: string;
  /** Set when the encoding had to be guessed: where the first doubtful character is, and what was done with it. */
  doubt?: { at: number; reason: string };
}

const withoutMark = (text: string) => text.replace(/^\ufeff+/, "");

/** Few configs need iconv-lite, and it is slow to load. */
function decodeAs(bytes: Buffer, encoding: string): string {
  const iconv = createRequire(import.meta.url)("iconv-lite") as typeof import("iconv-lite");
  return withoutMark(iconv.decode(bytes, encoding));
}

/** A config begins with a byte-order mark or an ASCII character, so its first bytes tell the wide encodings apart. */
function wideEncodingOf(bytes: Buffer): string | undefined {
  const start = bytes.toString("hex", 0, 4);
  if (/^(fffe|..00)0000/.test(start)) return "utf-32le";
  if (/^0000(feff|00..)/.test(start)) return "utf-32be";
  if (/^(fffe|..00)/.test(start)) return "utf-16le";
  return /^(feff|00)/.test(start) ? "utf-16be" : undefined;
}

/** The text of a config file, however an editor saved it. */
export function decodeConfig(bytes: Buffer): Decoded {
  const wide = wideEncodingOf(bytes);
  if (wide) return { text: decodeAs(bytes, wide) };
  const asUtf8 = bytes.toString();
  const text = withoutMark(asUtf8);
  if (isUtf8(bytes)) return { text };
  // A mark or any other whole character shows that the file is UTF-8, which a stray byte must not garble.
  if (/[^\0-\x7f\ufffd]/.test(asUtf8)) {
    return { text, doubt: { at: text.indexOf("\ufffd"), reason: "the bytes here are not UTF-8, and were replaced" } };
  }
  const legacy = decodeAs(bytes, "windows-1252");
  const reason = "the file is not UTF-8, so it was read in the code page Windows-1252";
  return { text: legacy, doubt: { at: legacy.search(/[^\0-\x7f]/), reason } };
}
