// A backtracking matcher over UTF-8. dotnet/regex/byte-program.ts draws the program, and program.ts explains the operations.
import { byteAt } from "./bytes.part.kernel";

enum Op {
  TAKE,
  TAKE_MOST,
  TAKE_FEWEST,
  FORK,
  JUMP,
  SAVE,
  MOVED,
  ASSERT,
  LOOK,
  LOOK_NOT,
  ATOMIC,
  MATCH,
  CLEAR,
  TAKE_BACK,
}

// In a program's header.
const POWERS = 0;
const FIRST_CLASSES = 16;
const RUN_CLASS = 28;
const REGISTERS = 32;
const REGISTERS_END = 36;
const KINDS = 40;
const STACK = 44;
const STACK_END = 48;
const CODE = 64;
// In an instruction.
const OPERAND = 4;
const OTHER = 8;
const HINT = 12;
const INSTRUCTION_BYTES = 16;
/** In a class, after its bits for SIMD. */
const MEMBERS = 16;

const ENTRY_BYTES = 12;
const LINE_FEED: u32 = 0x0a;
/** No position. */
const NONE: usize = 0xffffffff;
/** Below this, the unit of unknown kind, negated. */
const UNANSWERED = -1;

let header: usize = 0;
let textStart: usize = 0;
let textEnd: usize = 0;
let steps = 0;
/** Why the search must stop, or 0. */
let trouble = 0;

/** A lane is not zero where its byte is an ASCII member of the class. */
function members(bytes: v128, chars: usize, powers: v128): v128 {
  const low = i8x16.swizzle(v128.load(chars), v128.and(bytes, i8x16.splat(15)));
  return v128.and(low, i8x16.swizzle(powers, v128.and(i16x8.shr_u(bytes, 4), i8x16.splat(15))));
}

function zeros(lanes: v128): v128 {
  return i8x16.eq(lanes, i8x16.splat(0));
}

/** The length of the character beyond ASCII at `at` if the class has it, else 0. */
function takeWide(chars: usize, at: usize): usize {
  const lead = byteAt(at);
  const two = ((lead & 0x1f) << 6) | (byteAt(at + 1) & 0x3f);
  const unit = lead < 0xe0 ? two : (two << 6) | (byteAt(at + 2) & 0x3f);
  // .NET sees two units in a character of four bytes, and could stop between them.
  const kind = lead < 0xf0 ? byteAt(load<u32>(header, KINDS) + unit) : 0;
  if (kind !== 0) return load<u8>(chars + kind, MEMBERS) ? (lead < 0xe0 ? 2 : 3) : 0;
  trouble = lead < 0xf0 && unit >= 0x80 ? -i32(unit) : UNANSWERED;
  return 0;
}

function take(chars: usize, at: usize, end: usize): usize {
  if (at >= end) return 0;
  return byteAt(at) < 0x80 ? load<u8>(chars + byteAt(at), MEMBERS) : takeWide(chars, at);
}

function characterBefore(end: usize): usize {
  let at = end - 1;
  while ((byteAt(at) & 0xc0) === 0x80) at--;
  return at;
}

/** The end of a run of the class's ASCII members, or the first that is in `stops`, if that is given. */
function afterAscii(chars: usize, stops: usize, start: usize, end: usize): usize {
  const powers = v128.load(header, POWERS);
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    let found = i8x16.bitmask(zeros(inline.always(members(bytes, chars, powers))));
    if (stops) found |= i8x16.bitmask(zeros(inline.always(members(bytes, stops, powers)))) ^ 0xffff;
    if (found !== 0) return min(at + ctz(found), end);
  }
  return end;
}

/** The 16 bytes at `at` are ASCII, and not in the class. */
function hasNone(chars: usize, at: usize): bool {
  const bytes = v128.load(at);
  return i8x16.bitmask(v128.andnot(zeros(members(bytes, chars, v128.load(header, POWERS))), bytes)) === 0xffff;
}

/** `afterAscii` for all characters. */
function afterRun(chars: usize, stops: usize, start: usize, end: usize): usize {
  let at = start;
  while (true) {
    if (byteAt(at) < 0x80) at = afterAscii(chars, stops, at, end);
    const length = at < end && byteAt(at) >= 0x80 ? takeWide(chars, at) : 0;
    if (length === 0 || (stops && takeWide(stops, at))) return at;
    at += length;
  }
}

/** The cases are in the order of `ASSERTIONS`. */
function holds(assertion: u32, word: usize, at: usize): bool {
  if (assertion === 0) return at === textStart;
  if (assertion === 1) return at === textEnd;
  if (assertion === 2) return at === textEnd || (at + 1 === textEnd && byteAt(at) === LINE_FEED);
  if (assertion === 3) return at === textStart || byteAt(at - 1) === LINE_FEED;
  if (assertion === 4) return at === textEnd || byteAt(at) === LINE_FEED;
  const isAfterWord = at > textStart && take(word, characterBefore(at), at) !== 0;
  return (isAfterWord !== (take(word, at, textEnd) !== 0)) === (assertion === 5);
}

/** An entry is an instruction and two positions; or 0, a register and its value. */
function push(top: usize, first: usize, second: usize, third: usize): usize {
  store<u32>(top, first);
  store<u32>(top, second, 4);
  store<u32>(top, third, 8);
  if (top < load<u32>(header, STACK_END)) return top + ENTRY_BYTES;
  trouble = UNANSWERED;
  return top;
}

/** Returns where the match ends. Uses the stack from `base` on. */
function run(from: usize, start: usize, base: usize): usize {
  const end = textEnd;
  const bottom = load<u32>(header, STACK);
  let top = base;
  let pc = from;
  let at = start;
  while (true) {
    const now = pc;
    const operand = load<u32>(now, OPERAND);
    pc += INSTRUCTION_BYTES;
    switch (load<i32>(now)) {
      case Op.TAKE: {
        const length = inline.always(take(operand, at, end));
        if (length === 0) break;
        at += length;
        // Such instructions come in rows, and this spares the way through the switch.
        while (load<i32>(pc) === Op.TAKE && at < end && byteAt(at) < 0x80) {
          if (!load<u8>(load<u32>(pc, OPERAND) + byteAt(at), MEMBERS)) break;
          at++;
          pc += INSTRUCTION_BYTES;
        }
        continue;
      }
      case Op.TAKE_BACK:
        if (at === textStart) break;
        at = characterBefore(at);
        if (take(operand, at, end) === 0) break;
        continue;
      case Op.TAKE_MOST: {
        const least = at;
        at = inline.always(afterAscii(operand, 0, at, end));
        const isWide = at < end && byteAt(at) >= 0x80;
        if (isWide) at = afterRun(operand, 0, at, end);
        steps -= (at - least) >> (isWide ? 1 : 4);
        if (at > least && (isWide || !load<u32>(now, HINT))) top = inline.always(push(top, now, at, least));
        continue;
      }
      case Op.TAKE_FEWEST: {
        const least = at;
        const next = load<u32>(now, OTHER);
        if (next) at = afterRun(operand, next, at, end);
        steps -= (at - least) >> 1;
        const length = inline.always(take(operand, at, end));
        if (length) top = inline.always(push(top, now, at + length, NONE));
        continue;
      }
      case Op.FORK:
        pc = load<u32>(now, OTHER);
        if (load<u32>(now, HINT) && !inline.always(take(load<u32>(now, HINT), at, end))) continue;
        top = inline.always(push(top, pc, at, NONE));
        pc = operand;
        continue;
      case Op.JUMP:
        if (--steps < 0 || trouble) return NONE;
        pc = operand;
        continue;
      case Op.SAVE:
      case Op.CLEAR:
        if (top > bottom) top = inline.always(push(top, 0, operand, load<u32>(operand)));
        store<u32>(operand, load<i32>(now) === Op.SAVE ? at : 0);
        continue;
      case Op.MOVED:
        if (load<u32>(operand) !== at) continue;
        // Unless some case ends in a plain break, AssemblyScript drops the code after the switch.
        break;
      case Op.ASSERT:
        if (!holds(operand, load<u32>(now, OTHER), at)) break;
        continue;
      case Op.MATCH:
        return at;
      default: {
        // An inner match leaves nothing to go back to, so its registers are saved here.
        const savedTo = load<u32>(now, HINT) ? load<u32>(header, REGISTERS_END) : 0;
        for (let each = load<u32>(header, REGISTERS); each < savedTo; each += 4)
          top = push(top, 0, each, load<u32>(each));
        const inner = run(pc, at, top);
        if (--steps < 0 || (inner === NONE) !== (load<i32>(now) === Op.LOOK_NOT)) break;
        if (load<i32>(now) === Op.ATOMIC) at = inner;
        pc = operand;
        continue;
      }
    }

    // This way has failed: go back to the latest choice.
    while (top > base && load<u32>(top - ENTRY_BYTES) === 0) {
      top -= ENTRY_BYTES;
      store<u32>(load<u32>(top, 4), load<u32>(top, 8));
    }
    steps -= 4;
    if (top === base || steps < 0 || trouble) return NONE;
    top -= ENTRY_BYTES;
    pc = load<u32>(top);
    at = load<u32>(top, 4);
    const least = load<u32>(top, 8);
    if (least === NONE) continue;
    // A run of TAKE_MOST gives back characters until what follows it has a chance.
    const next = load<u32>(pc, OTHER);
    const most = at;
    while (next && at > least + 16 && hasNone(next, at - 16)) at -= 16;
    do at = inline.always(characterBefore(at));
    while (next && at > least && !inline.always(take(next, at, end)));
    steps -= (most - at) >> 1;
    store<u32>(top, at, 4);
    if (at > least) top += ENTRY_BYTES;
    pc += INSTRUCTION_BYTES;
  }
}

/** The first place from `start` where the next three characters could begin a match, or `end`. */
function nextCandidate(start: usize, end: usize): usize {
  const powers = v128.load(header, POWERS);
  const first = load<u32>(header, FIRST_CLASSES);
  const second = load<u32>(header, FIRST_CLASSES + 4);
  const third = load<u32>(header, FIRST_CLASSES + 8);
  for (let block = start; block < end; block += 16) {
    const one = v128.load(block);
    const two = v128.load(block, 1);
    const three = v128.load(block, 2);
    // A byte beyond ASCII has the sign, and then the bytes after it tell nothing.
    const noThird = v128.andnot(zeros(inline.always(members(three, third, powers))), v128.or(two, three));
    const noSecond = v128.andnot(zeros(inline.always(members(two, second, powers))), two);
    const misses = v128.or(zeros(inline.always(members(one, first, powers))), v128.or(noSecond, noThird));
    const leads = v128.and(one, i8x16.add(one, one));
    for (let found = i8x16.bitmask(v128.or(v128.not(misses), leads)); found !== 0; found &= found - 1) {
      const at = block + ctz(found);
      if (at >= end) return end;
      if (byteAt(at) < 0x80 || takeWide(first, at) || trouble) return at;
    }
  }
  return end;
}

export function match(program: usize, start: usize, end: usize, mostSteps: i32): i32 {
  header = program;
  textStart = start;
  textEnd = end;
  steps = mostSteps;
  trouble = 0;
  const isAnchored = load<u32>(program, FIRST_CLASSES) === 0;
  let at = start;
  while (true) {
    if (!isAnchored) at = nextCandidate(at, end);
    for (let each = load<u32>(program, REGISTERS); each < load<u32>(program, REGISTERS_END); each += 16) {
      v128.store(each, i8x16.splat(0));
    }
    const found = run(program + CODE, at, load<u32>(program, STACK));
    if (trouble || steps < 0) return trouble || UNANSWERED;
    if (found !== NONE || isAnchored || at >= end) return i32(found !== NONE);
    const runClass = load<u32>(program, RUN_CLASS);
    const after = runClass ? afterRun(runClass, 0, at, end) : at;
    at = after > at ? after : min(at + (byteAt(at) < 0x80 ? 1 : byteAt(at) < 0xe0 ? 2 : 3), end);
  }
}
