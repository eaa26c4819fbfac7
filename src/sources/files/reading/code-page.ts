// iconv-lite takes some microseconds for a line, and most lines need none of its work.
type Decode = (bytes: Buffer) => string;

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
/** Valid UTF-8, which iconv-lite knows by more names than we do. No two neighbours in `ALL_BYTES` are. */
const UTF8_PAIR = Buffer.from("é");
const USUAL_BYTES = 4096;

/** Gives what `decode` gives, for a code page in which no byte changes the meaning of any but those just after it. */
export function quickened(decode: Decode): Decode {
  const chars = [...ALL_BYTES].map((byte) => decode(Buffer.of(byte)));
  const differing = chars.flatMap((char, byte) =>
    char === String.fromCharCode(byte) ? [] : `\\x${byte.toString(16).padStart(2, "0")}`,
  );
  const notLatin1 = new RegExp(`[${differing.join("")}]`);
  const readsSingly = (bytes: Buffer) => decode(bytes) === Array.from(bytes, (byte) => chars[byte]).join("");
  const isSingleByte = chars.every(({ length }) => length === 1) && [ALL_BYTES, UTF8_PAIR].every(readsSingly);
  const units = Uint16Array.from(chars, (char) => char.charCodeAt(0));
  const wide = new Uint16Array(USUAL_BYTES);
  const wideBytes = Buffer.from(wide.buffer);

  return (bytes) => {
    const text = bytes.toString("latin1");
    if (!notLatin1.test(text)) return text;
    if (!isSingleByte || bytes.length > USUAL_BYTES) return decode(bytes);
    for (let at = 0; at < bytes.length; at++) wide[at] = units[bytes[at]!]!;
    return wideBytes.toString("utf16le", 0, 2 * bytes.length);
  };
}
