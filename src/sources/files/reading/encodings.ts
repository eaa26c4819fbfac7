import { isAscii, isUtf8 } from "node:buffer";
import { createRequire } from "node:module";
import type Iconv from "iconv-lite";
import { InputError } from "../../../base/errors.js";
import { systemDll } from "../../../platform/win32/dll.js";
import { quickened } from "./code-page.js";

/** Line ends are found in the raw bytes, so CR and LF must each be one code unit that no other character contains. */
export interface Encoding {
  readonly name: string;
  /** Bytes in a code unit. */
  readonly width: 1 | 2 | 4;
  readonly bigEndian?: boolean;
  /** Valid UTF-8 passes unchanged. */
  readonly utf8?: true;
  decode(bytes: Buffer): string;
}

const require = createRequire(import.meta.url);
let loaded: typeof Iconv | undefined;
const iconv = () => (loaded ??= require("iconv-lite") as typeof Iconv);

const throughIconv = (name: string, width: 1 | 4, bigEndian = false): Encoding => ({
  name,
  width,
  bigEndian,
  decode: (bytes) => iconv().decode(bytes, name as Iconv.Encoding, { stripBOM: false }),
});

const UTF8: Encoding = { name: "utf-8", width: 1, utf8: true, decode: (bytes) => bytes.toString() };
export const UTF16LE: Encoding = { name: "utf-16le", width: 2, decode: (bytes) => bytes.toString("utf16le") };
const UTF16BE: Encoding = {
  name: "utf-16be",
  width: 2,
  bigEndian: true,
  decode: (bytes) => Buffer.from(bytes).swap16().toString("utf16le"),
};
const UTF32LE = throughIconv("utf-32le", 4);
const UTF32BE = throughIconv("utf-32be", 4, true);
const ASCII: Encoding = {
  name: "us-ascii",
  width: 1,
  decode: (bytes) => bytes.toString("latin1").replace(/[\x80-\xff]/g, "?"),
};

/** By .NET's names and code page numbers, without punctuation. */
const BUILT_IN = new Map(
  (
    [
      [UTF8, "utf8 65001 cp65001"],
      [UTF16LE, "utf16 utf16le unicode ucs2 1200"],
      [UTF16BE, "utf16be unicodefffe bigendianunicode 1201"],
      [UTF32LE, "utf32 utf32le 12000"],
      [UTF32BE, "utf32be 12001"],
      [ASCII, "ascii usascii 20127"],
    ] as const
  ).flatMap(([encoding, names]) => names.split(" ").map((name) => [name, encoding] as const)),
);

/** Decodes to itself only where ASCII is plain bytes, which rules out UTF-7, base64 and the like. */
const ASCII_PROBE = "a+b-&c-\r\n";

const codePages = new Map<string, Encoding>();

export function encodingNamed(name: string): Encoding {
  const builtIn = BUILT_IN.get(name.toLowerCase().replace(/[^a-z\d]/g, ""));
  if (builtIn) return builtIn;
  const { decode } = throughIconv(name, 1);
  if (!codePages.has(name) && iconv().encodingExists(name) && decode(Buffer.from(ASCII_PROBE)) === ASCII_PROBE) {
    codePages.set(name, { name, width: 1, decode: quickened(decode) });
  }
  const codePage = codePages.get(name);
  if (codePage) return codePage;
  throw new InputError(
    `"${name}" is not a supported encoding`,
    "use utf-8, utf-16, utf-16BE, utf-32, utf-32BE, us-ascii, or a code page such as windows-1252 or shift_jis",
  );
}

function systemCodePage(): Encoding {
  if (process.platform !== "win32") return encodingNamed("windows-1252");
  return encodingNamed(`cp${systemDll("kernel32")<() => number>("uint32 GetACP()")()}`);
}

let codePage: Encoding | undefined;
const hostCodePage = () => (codePage ??= systemCodePage());

/** UTF-8, except that a record which is not valid UTF-8 is read in the system code page. */
export const EIGHT_BIT: Encoding = {
  ...UTF8,
  decode: (bytes) => (isUtf8(bytes) ? bytes.toString() : hostCodePage().decode(bytes)),
};

/** Why `text` may not be what the writer of `bytes` meant, with the name of the encoding that it was read in. */
export function misfitOf(encoding: Encoding, bytes: Buffer, text: string) {
  const { name } = encoding;
  if (encoding.width > 1) {
    const fits = encoding.width === 2 ? text.isWellFormed() : !text.includes("\ufffd");
    return fits ? undefined : (["misfit", name] as const);
  }
  if (encoding.utf8 ? isUtf8(bytes) : isAscii(bytes)) return undefined;
  if (encoding === EIGHT_BIT) return ["notUtf8", hostCodePage().name] as const;
  // Double-byte code pages spell valid UTF-8 by chance.
  if (text.length === bytes.length && isUtf8(bytes)) return ["likeUtf8", name] as const;
  return encoding === ASCII || text.includes("\ufffd") ? (["misfit", name] as const) : undefined;
}

/** UTF-32LE comes first: its mark starts with that of UTF-16LE. */
const MARKS = (
  [
    [UTF32LE, "fffe0000"],
    [UTF32BE, "0000feff"],
    [UTF8, "efbbbf"],
    [UTF16LE, "fffe"],
    [UTF16BE, "feff"],
  ] as const
).map(([encoding, hex]) => ({ encoding, bytes: Buffer.from(hex, "hex") }));

/** The byte-order mark that a file's first bytes carry. */
export const markOf = (head: Buffer) => MARKS.find(({ bytes }) => bytes.equals(head.subarray(0, bytes.length)));

/** Whether these are the first bytes of a mark that is still being written. */
export const isPartOfMark = (head: Buffer): boolean =>
  MARKS.some(({ bytes }) => head.length < bytes.length && head.equals(bytes.subarray(0, head.length)));

/** The length of the mark at byte `at`, or 0. Each writer that appends to a file may start with one. */
export function markLengthAt(bytes: Buffer, at: number, to: number, encoding: Encoding): number {
  const { width } = encoding;
  if (width > 1) return at < to && unitAt(bytes, at, encoding) === 0xfeff ? width : 0;
  return bytes[at] === 0xef && at + 3 <= to && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf ? 3 : 0;
}

/** The code unit at byte `at`. */
export function unitAt(bytes: Buffer, at: number, { width, bigEndian }: Encoding): number {
  if (width === 1) return bytes[at]!;
  if (width === 2) return bigEndian ? (bytes[at]! << 8) | bytes[at + 1]! : bytes[at]! | (bytes[at + 1]! << 8);
  return bigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at);
}

/** Recognises UTF-16 and UTF-32 without a mark. `sample` starts at a code unit and has no zeros at its end. */
export function guessWideEncoding(sample: Buffer): Encoding | undefined {
  if (!sample.includes(0)) return undefined;
  return [UTF32LE, UTF32BE, UTF16LE, UTF16BE].find((encoding) => {
    const units: number[] = [];
    for (let at = 0; at + encoding.width <= sample.length; at += encoding.width) {
      const unit = unitAt(sample, at, encoding);
      if (unit !== 0) units.push(unit);
    }
    if (units.length === 0) return false;
    if (encoding.width === 4) return units.every((unit) => unit < 0x30000);
    // Read the wrong way round, ASCII turns into multiples of 256.
    const swapped = units.filter((unit) => unit % 0x100 === 0).length;
    const latin = units.filter((unit) => unit < 0x100).length;
    if (latin <= swapped) return false;
    // Text in other scripts has few zero bytes, but has line ends, and control bytes where 8-bit text has none.
    const controls = sample.filter((byte) => byte > 0 && byte < 8).length;
    return latin * 2 > units.length || (units.includes(0x0a) && (controls * 10 > units.length || !isUtf8(sample)));
  });
}
