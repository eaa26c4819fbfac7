// What a file is, by its first bytes. Each signature holds a byte or a run that no log starts with.

/** Enough for any signature. That of tar lies furthest in. */
export const SIGNATURE_BYTES = 265;

const GZIP = "\x1f\x8b\x08";

const SIGNATURES: readonly (readonly [kind: string, starts: readonly string[], at?: number])[] = [
  ["a gzip archive", [GZIP]],
  ["a zip archive", ["PK\x03\x04", "PK\x05\x06", "PK\x07\x08"]],
  ["a tar archive", ["ustar\0", "ustar  \0"], 257],
  ["an xz archive", ["\xfd7zXZ\0"]],
  ["an lzma archive", ["]\0\0\x80\0", "]\0\0\0\x04"]],
  ["a bzip2 archive", [..."123456789"].flatMap((level) => [`BZh${level}1AY&SY`, `BZh${level}\x17rE8P\x90`])],
  ["a zstd archive", ["(\xb5/\xfd", "P*M\x18"]],
  ["a 7z archive", ["7z\xbc\xaf'\x1c"]],
  ["an lz4 archive", ['\x04"M\x18', "\x02!L\x18"]],
  ["an lzip archive", ["LZIP\x01"]],
  ["an lzop archive", ["\x89LZO\0"]],
  ["a Snappy archive", ["\xff\x06\0\0sNaPpY"]],
  ["a compress archive", ["\x1f\x9d"]],
  ["a RAR archive", ["Rar!\x1a\x07"]],
  ["a cabinet archive", ["MSCF\0\0\0\0"]],
  ["an Event Log file", ["ElfFile\0"]],
  ["a systemd journal", ["LPKSHHRH"]],
  ["an SQLite database", ["SQLite format 3\0"]],
  ["a memory dump", ["MDMP\x93\xa7"]],
  ["a program", ["\x7fELF", "MZ\x90\0"]],
  ["an image", ["\x89PNG\r\n", "\xff\xd8\xff\xe0", "\xff\xd8\xff\xe1"]],
];

const LEADS = new Set(SIGNATURES.flatMap(([, starts]) => starts.map((start) => start[0])));

export const isGzip = (head: Buffer): boolean => head.toString("latin1", 0, GZIP.length) === GZIP;

/** Undefined for what may be text. */
export function binaryKindOf(head: Buffer): string | undefined {
  const text = head.toString("latin1");
  if (!LEADS.has(text[0]!) && !text.includes("ustar")) return undefined;
  return SIGNATURES.find(([, starts, at]) => starts.some((start) => text.startsWith(start, at)))?.[0];
}
