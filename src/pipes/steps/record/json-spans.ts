// Finds its way in the bytes of JSON that is known to be strict.
import { unquote } from "../../../platform/dotnet/json-text.js";

export const [QUOTE, OPEN_BRACE, OPEN_BRACKET, BACKSLASH] = [0x22, 0x7b, 0x5b, 0x5c];
const [SPACE, COMMA, COLON, CLOSE_BRACKET, CLOSE_BRACE] = [0x20, 0x2c, 0x3a, 0x5d, 0x7d];

/** A member of an object or an item of a list, which has no name and so begins where its value does. */
export interface Member {
  nameStart: number;
  nameEnd: number;
  start: number;
  end: number;
}

/** The members of one object or list that a path leads to, among all that it has. */
export interface Reached {
  all: Member[];
  found: Member[];
}

export const isContainer = (byte: number | undefined) => byte === OPEN_BRACE || byte === OPEN_BRACKET;
const closes = (byte: number | undefined) => byte === CLOSE_BRACE || byte === CLOSE_BRACKET;
const separates = (byte: number) => byte <= SPACE || byte === COMMA || byte === COLON;

function nextToken(bytes: Buffer, from: number, end: number): number {
  let at = from;
  while (at < end && separates(bytes[at]!)) at++;
  return at;
}

function scalarEnd(bytes: Buffer, start: number, end: number): number {
  let at = start + 1;
  if (bytes[start] !== QUOTE) while (at < end && !separates(bytes[at]!) && !closes(bytes[at])) at++;
  else {
    while (at < end && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
    at++;
  }
  return at;
}

function valueEnd(bytes: Buffer, start: number, end: number): number {
  let at = start;
  let depth = 0;
  do {
    at = nextToken(bytes, at, end);
    const step = isContainer(bytes[at]) ? 1 : closes(bytes[at]) ? -1 : 0;
    depth += step;
    at = step === 0 ? scalarEnd(bytes, at, end) : at + 1;
  } while (depth > 0 && at < end);
  return at;
}

/** None for a value that is neither an object nor a list. */
export function membersOf(bytes: Buffer, from: number, to: number): Member[] {
  const opening = nextToken(bytes, from, to);
  const members: Member[] = [];
  if (!isContainer(bytes[opening])) return members;
  for (let nameStart = nextToken(bytes, opening + 1, to); nameStart < to && !closes(bytes[nameStart]); ) {
    const nameEnd = bytes[opening] === OPEN_BRACE ? scalarEnd(bytes, nameStart, to) : nameStart;
    const start = nextToken(bytes, nameEnd, to);
    const end = valueEnd(bytes, start, to);
    members.push({ nameStart, nameEnd, start, end });
    nameStart = nextToken(bytes, end, to);
  }
  return members;
}

export const nameOf = (bytes: Buffer, { nameStart, nameEnd }: Member) =>
  unquote(bytes.toString(undefined, nameStart, nameEnd));

/** Every string, number and literal at any depth, with its name if it has one; an object or list counts as empty. */
export function leavesOf(bytes: Buffer, from: number, to: number): Member[] {
  const leaves: Member[] = [];
  for (let at = nextToken(bytes, from, to); at < to; at = nextToken(bytes, at, to)) {
    if (isContainer(bytes[at]) || closes(bytes[at])) {
      at++;
      continue;
    }
    const first = scalarEnd(bytes, at, to);
    const next = nextToken(bytes, first, to);
    const isName = next < to && bytes.subarray(first, next).includes(COLON);
    const end = !isName ? first : isContainer(bytes[next]) ? next : scalarEnd(bytes, next, to);
    leaves.push({ nameStart: at, nameEnd: isName ? first : at, start: isName ? next : at, end });
    at = end;
  }
  return leaves;
}

/** Lists within lists are searched no deeper. */
const MAX_DEPTH = 64;

/** A name may hold dots itself. In a list, a number chooses an item, and anything else is sought in every item. */
export function follow(bytes: Buffer, from: number, to: number, path: string, depth = 0): Reached[] {
  const all = depth < MAX_DEPTH ? membersOf(bytes, from, to) : [];
  const inside = ({ start, end }: Member, rest: string) => follow(bytes, start, end, rest, depth + 1);
  const isList = bytes[from] === OPEN_BRACKET;
  if (isList && !/^\d+(\.|$)/.test(path)) return all.flatMap((item) => inside(item, path));
  const found: Member[] = [];
  const deeper = all.flatMap((member, index) => {
    const name = isList ? String(index) : nameOf(bytes, member);
    if (name === path) found.push(member);
    return path[name.length] === "." && path.startsWith(name) ? inside(member, path.slice(name.length + 1)) : [];
  });
  return found.length > 0 ? [{ all, found }, ...deeper] : deeper;
}

/** What to cut so that the members that were found are gone, with their commas. */
export function cutsOf({ all, found }: Reached): { start: number; end: number }[] {
  const gone = new Set(found);
  const last = all.findLastIndex((member) => !gone.has(member));
  const cuts = all.flatMap((member, at) =>
    at < last && gone.has(member) ? { start: member.nameStart, end: all[at + 1]!.nameStart } : [],
  );
  if (last < all.length - 1) cuts.push({ start: all[last]?.end ?? all[0]!.nameStart, end: all.at(-1)!.end });
  return cuts;
}
