// What a name says about whose file it is. A name is never enough by itself: it narrows down which files are asked for
// their ids, content and times. Rotation keeps a log's name and adds a stamp, such as a counter or a date.
import { basename, parse } from "node:path";

const PACKED = /\.(gz|gzip|zip|bz2|xz|lzma|lz4|lz|zst|7z|Z)$/i;
const SEPARATORS = /[^\p{L}\p{N}]+/u;
const UUID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/gi;
const CALENDAR =
  /^(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(tember)?|oct(ober)?|nov(ember)?|dec(ember)?|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?)$/i;
const RETIRED = /^(old(er|logs?)?|bak|backups?|archived?|archives|rotated|prev(ious)?|history)$/i;
const DATE_OR_COUNTER = /^(\d{1,6}|(19|20)\d\d[\dTZ]+|\d\dT\d+Z?|1\d{9,12})$/;
const DATE = /^[^\p{L}\p{N}]*(\d{6}|(19|20)\d\d\D{1,2}\d|\d\d?\D\d\d?\D\d\d)/u;

/** What a name has besides a log's own: before it, before its extension, and after it. */
export type Stamps = readonly [before: string, between: string, after: string];

/** The name that an archive had before it was packed. */
export const unpacked = (path: string): string => path.replace(PACKED, "");

/** Only under such a name is a selected archive read. */
export const isGzipName = (path: string): boolean => /\.gz$/i.test(path);

export const isPacked = (path: string): boolean => PACKED.test(path);

const piecesOf = (text: string) => text.replace(UUID, "00000000").split(SEPARATORS).filter(Boolean);
const wordsOf = (piece: string) => piece.split(/\d+/).filter(Boolean);
const isNumber = (piece: string) => /^\d+$/.test(piece);
const hasCalendarWord = (text: string) => piecesOf(text).some((piece) => wordsOf(piece).some((w) => CALENDAR.test(w)));

/** A number, a part of a date or time, a hash, or a word for "old". */
function isStampPiece(piece: string): boolean {
  if (/^(\d[\dTWZhms]*|[\da-f]{8,})$/i.test(piece) || RETIRED.test(piece)) return true;
  return wordsOf(piece).every((word) => CALENDAR.test(word));
}

const isStamp = (text: string) => piecesOf(text).every(isStampPiece);
const isDated = (text: string) => DATE.test(text) || hasCalendarWord(text);

/** Whether a folder's name could be a year, a month, a day, or several of them. */
export const isDatePart = (name: string): boolean => isStamp(name) && (/\d/.test(name) || hasCalendarWord(name));

/** The part of a log's name that all its generations have. */
export const stemOf = (log: string): string => parse(log).name;

/** Undefined when the file's name does not hold the log's. */
export function stampsOf(file: string, log: string): Stamps | undefined {
  const name = unpacked(basename(file));
  const { base, name: stem, ext } = parse(log);
  const whole = name.startsWith(base) ? 0 : name.lastIndexOf(base);
  if (whole >= 0) return [name.slice(0, whole), "", name.slice(whole + base.length)];
  // Any hash or date may have the digits of `0.log` in it.
  const start = isNumber(stem) ? name.search(`(?<![\\dA-Za-z])${stem}(?![\\dA-Za-z])`) : name.indexOf(stem);
  if (start < 0) return undefined;
  const rest = name.slice(start + stem.length);
  const end = rest.lastIndexOf(ext);
  return [name.slice(0, start), end < 0 ? rest : rest.slice(0, end), end < 0 ? "" : rest.slice(end + ext.length)];
}

/** Whether only rotation would give such a name. `app-2.log` and `app2.log` could as well be logs of their own. */
export function isPlainlyRotated([before, between, after]: Stamps, log: string): boolean {
  if (![before, between, after].every(isStamp)) return false;
  // `old-app.log` is a name like any other.
  if ([...piecesOf(before), ...piecesOf(between).slice(0, -1)].some((piece) => RETIRED.test(piece))) return false;
  if (before) return !between && !after && isDated(before) && /(\d{6}|[^\p{L}\p{N}])$/u.test(before);
  if (!between) return !(/^\d/.test(after) && /\d$/.test(log));
  if (/^[\p{L}\p{N}]/u.test(between) && (/\d$/.test(stemOf(log)) || !/^\d/.test(between))) return false;
  return isDated(between) || RETIRED.test(piecesOf(between).at(-1) ?? "");
}

/** `app.1.log`, as several logging libraries number their files, and as some programs number their workers. */
export const isNumberedInside = ([before, between, after]: Stamps): boolean =>
  !before && !after && /^\.\d+$/.test(between);

/** The number in the name of a generation, and the plain paths that others have. */
export interface Counter {
  value: number;
  pathOf(value: number): string;
}

/** Undefined unless the name has a single number besides the log's, which is not written as a part of a date is. */
export function counterOf(file: string, log: string): Counter | undefined {
  const stamps = stampsOf(file, log);
  const [digits, ...others] = stamps?.join("/").match(/\d+/g) ?? [];
  if (!stamps || !digits || others.length > 0 || digits.length > 3 || /^0\d$/.test(digits)) return undefined;
  if (hasCalendarWord(stamps.join("/"))) return undefined;
  const [before, between, after] = stamps;
  const path = unpacked(file);
  const nameAt = path.length - basename(path).length;
  const stampsAt = [nameAt, nameAt + before.length + stemOf(log).length, path.length - after.length];
  const at = path.indexOf(digits, stampsAt[[before, between, after].findIndex((stamp) => stamp.includes(digits))]);
  const width = digits.startsWith("0") ? digits.length : 0;
  const pathOf = (value: number) =>
    path.slice(0, at) + `${value}`.padStart(width, "0") + path.slice(at + digits.length);
  return { value: Number(digits), pathOf };
}

function arePiecesAlike(one: string, other: string): boolean {
  if (one === other) return true;
  if (isNumber(one) && isNumber(other)) return one.length > 3 === other.length > 3;
  if (hasCalendarWord(one) && hasCalendarWord(other)) return true;
  const isToken = (piece: string) => /^[\da-f]+$/i.test(piece) || /\d\p{L}/u.test(piece);
  return one.length === other.length && one.length >= 4 && (isToken(one) || isToken(other));
}

/** Whether the same rule could have made both texts. */
export function areAlike(one: string, other: string): boolean {
  const [ours, theirs] = [piecesOf(one), piecesOf(other)];
  const punctuation = (text: string) => text.replace(/[\p{L}\p{N}]+/gu, "_");
  return punctuation(one) === punctuation(other) && ours.every((piece, at) => arePiecesAlike(piece, theirs[at] ?? ""));
}

/** Whether a name is stamped in the way of `example`, which is known to be a generation of the same log. */
export function followsExample(stamps: Stamps, example: Stamps, log: string): boolean {
  // A counter may be joined to a word, as in `app-old1.log`.
  const apart = (stamp: string) => stamp.replace(/(?<=\p{L})(?=\d)/gu, "-");
  const isAlike = (stamp: string, at: number) =>
    areAlike(stamp, example[at]!) || areAlike(apart(stamp), apart(example[at]!));
  if (stamps.every(isAlike)) return true;
  if (stamps.some((stamp, at) => !stamp !== !example[at])) return false;
  // Endings that follow no rule at all.
  if (!stamps[0] && !stamps[1] && !isStamp(example[2]))
    return piecesOf(stamps[2]).length === piecesOf(example[2]).length;
  return isPlainlyRotated(stamps, log);
}

/** Whether `path` differs from two others only where those differ from each other. */
export function liesBetween(path: string, one: string, other: string): boolean {
  const [pieces, ours, theirs] = [piecesOf(unpacked(path)), piecesOf(one), piecesOf(other)];
  const fits = (piece: string, at: number) =>
    ours[at] === theirs[at] ? piece === ours[at] : arePiecesAlike(piece, ours[at]!);
  return pieces.length === ours.length && ours.length === theirs.length && pieces.every(fits);
}

/** A name without its stamps. */
export const wordsInName = (path: string): string[] =>
  piecesOf(unpacked(basename(path))).filter((piece) => !isStampPiece(piece));

/** Whether a name is nothing but stamps and an extension. */
export const isNameless = (path: string): boolean => wordsInName(stemOf(unpacked(path))).length === 0;

/** Whether not even a date or a counter in it gives the file a place among others. */
export const isRandomName = (path: string): boolean =>
  isNameless(path) && !piecesOf(stemOf(unpacked(path))).every((piece) => DATE_OR_COUNTER.test(piece));

/** The paths of the logs of which this one would be a generation: without a stamp at its end, inside, or at its start. */
export function unstampedPaths(path: string): string[] {
  const name = unpacked(basename(path));
  const folder = path.slice(0, -basename(path).length);
  const stamps = [
    /([._-]\d[\d._-]*|([._-]\d[\d._-]*)?[._-](old|bak|backup|prev))$/i,
    /(\.\d+|[._-]\d{4}[\dT._-]*\d)(?=\.\p{L}+$)/u,
    /^\d{4}[\d._-]*[._-]/,
  ];
  return stamps.filter((stamp) => stamp.test(name)).map((stamp) => folder + name.replace(stamp, ""));
}

/** Whether two names could be of one log, if their content agrees too. */
export function mayBeRelated(file: string, log: string): boolean {
  const stamps = stampsOf(file, log);
  if (stamps && !stamps[0] && (!stamps[1] || (isStamp(stamps[1]) && !/^\d{1,5}\b/.test(stamps[1])))) return true;
  const words = wordsInName(file).join();
  return words === wordsInName(log).join() || words === wordsInName(stemOf(log)).join();
}

/** Whether a folder, given as the way to it from the log's own, is named as a place for old logs. */
export function isArchiveFolderName(way: string): boolean {
  const isDate = (rest: string) => isDated(rest) && isStamp(rest);
  // The dates may lie in a subfolder of any name, as in `arch/2024/03/05`.
  const belowFirst = way.replace(/^[^./\\]+[/\\]/, "");
  return (
    piecesOf(way).some((piece) => RETIRED.test(piece)) || isDate(way.replace(/^[./\\]+/, "")) || isDate(belowFirst)
  );
}
