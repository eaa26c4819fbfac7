/**
 * A `Program` as the kernel's matcher runs it. Words hold addresses, or 0 for none.
 *
 *   byte
 *      0  the powers of two, for SIMD
 *     16  the classes of a match's first three characters; none for an anchored pattern
 *     28  the class of the run that the pattern begins with: where that fails, so does each start within the run
 *     32  registers and their end, kinds, stack and its end
 *     64  instructions of four words: operation; class, target, register or assertion; second class or target; and a
 *         hint: 1 for a run that need never give back ASCII, the class that a fork's first way begins with, or 1 for an
 *         inner match that sets registers
 *
 * A class is 16 bytes in which bit `c >> 4` of byte `c & 15` stands for the ASCII character c, then a byte for each
 * character below 128 and each kind above. Other units are of one kind if no class tells them apart, and `kinds` has
 * a byte for each unit, which is 0 until the unit is met.
 */
import type { KernelMemory } from "../../simd/kernel.js";
import { ALL_UNITS, ASCII_UNITS, anything } from "./characters.js";
import * as op from "./program.js";
import type { CharTest } from "./tree.js";

const HEADER_BYTES = 64;
const INSTRUCTION_BYTES = 16;
const MEMBERS_AT = 16;
const KINDS = 256;
const CLASS_BYTES = MEMBERS_AT + KINDS;
const STACK_BYTES = 12 * 2048;
const MOST_INSTRUCTIONS = 4000;
const TAKE_BACK = op.CLEAR + 1;
const UNANSWERED = -1;
/** Far more than a sound pattern needs, and a few milliseconds at most. */
const stepsFor = (bytes: number) => 2000 + Math.min(32 * bytes, 1_000_000 + bytes);

const hasRegister = (kind: number) => kind === op.SAVE || kind === op.CLEAR || kind === op.MOVED;

/** What the next character must be from this instruction on, where one instruction tells. */
function firstTaken(code: op.Instruction[], from: number): Uint8Array | undefined {
  let at = from;
  while (code[at]!.op === op.SAVE) at++;
  return code[at]!.op === op.TAKE && code[at]!.step > 0 ? code[at]!.chars : undefined;
}

/** The instructions that can take the next character from these on. Undefined if the match can end first. */
function takersFrom(code: op.Instruction[], starts: number[]): number[] | undefined {
  const reached = new Set(starts);
  const takers: number[] = [];
  for (const at of reached) {
    const { op: kind, to, other } = code[at]!;
    if (kind === op.MATCH) return undefined;
    if (kind <= op.TAKE_FEWEST) takers.push(at);
    if (kind === op.FORK) reached.add(other);
    if (kind !== op.TAKE) reached.add([op.FORK, op.JUMP, op.LOOK, op.LOOK_NOT].includes(kind) ? to : at + 1);
  }
  return takers;
}

/** What each of a match's first three characters must be. */
function firstTests({ code, tests }: op.Program): CharTest[] {
  let takers: number[] | undefined;
  return [0, 1, 2].map((place) => {
    const starts = place === 0 ? [1] : takers?.map((at) => (code[at]!.op === op.TAKE ? at + 1 : at));
    takers = starts && takersFrom(code, starts);
    const each = takers?.map((at) => tests.get(code[at]!.chars!)!);
    return each ? (unit) => each.some((has) => has(unit)) : anything;
  });
}

export class ByteProgram {
  /** The index of the first register's word. Registers hold addresses, and 0 while they are unset. */
  readonly registers: number;
  readonly #memory: KernelMemory;
  readonly #at: number;
  readonly #kindsAt: number;
  readonly #classes = new Map<CharTest, number>();
  readonly #kinds = new Map<string, number>();

  /** Undefined for a program that has a run in a lookbehind or a backreference, or is very long. */
  static of(program: op.Program | undefined, memory: KernelMemory): ByteProgram | undefined {
    const fits = program && !program.refers && program.code.length <= MOST_INSTRUCTIONS;
    return fits && program.code.every((each) => each.step > 0 || each.op === op.TAKE)
      ? new ByteProgram(program, memory)
      : undefined;
  }

  private constructor(program: op.Program, memory: KernelMemory) {
    const { code, tests } = program;
    const [lead, second] = code.slice(1).filter((each) => each.op !== op.SAVE);
    const first = lead!.op === op.ASSERT && op.ASSERTIONS[lead!.to] === "start" ? [] : firstTests(program);
    const classes = new Set([...tests.values(), ...first]);
    const registersAt = HEADER_BYTES + code.length * INSTRUCTION_BYTES;
    const classesAt = registersAt + 16 * Math.ceil(program.registers / 4);
    const stackAt = classesAt + classes.size * CLASS_BYTES;
    const at = memory.keep(stackAt + STACK_BYTES + ALL_UNITS);
    this.#memory = memory;
    this.#at = at;
    this.#kindsAt = at + stackAt + STACK_BYTES;
    this.registers = (at + registersAt) >> 2;
    for (const has of classes) this.#addClass(has, at + classesAt + this.#classes.size * CLASS_BYTES);

    const classAt = (chars: Uint8Array | undefined) => (chars ? this.#classes.get(tests.get(chars)!)! : 0);
    // The first instruction searches for a start, which the kernel does itself.
    const target = (index: number) => at + HEADER_BYTES + (index - 1) * INSTRUCTION_BYTES;
    const wordsOf = ({ op: kind, to, other, step, chars, next }: op.Instruction, index: number) => {
      if (step < 0) return [TAKE_BACK, classAt(chars), 0, 0];
      const isSettled = kind === op.TAKE_MOST && next && !next.some((taken, unit) => taken && chars![unit]);
      if (kind <= op.TAKE_FEWEST) return [kind, classAt(chars), classAt(next), isSettled ? 1 : 0];
      if (kind === op.ASSERT) return [kind, to, classAt(chars), 0];
      if (hasRegister(kind)) return [kind, at + registersAt + 4 * to, 0, 0];
      if (kind === op.FORK) return [kind, target(to), target(other), classAt(firstTaken(code, to))];
      const isInner = kind === op.LOOK || kind === op.LOOK_NOT || kind === op.ATOMIC;
      return [kind, target(to), 0, isInner && code.slice(index, to).some((each) => hasRegister(each.op)) ? 1 : 0];
    };
    const beginsWithRun = lead!.op === op.TAKE && second!.op === op.TAKE_MOST && lead!.chars === second!.chars;
    const header = [
      ...[0, 1, 2].map((place) => this.#classes.get(first[place]!) ?? 0),
      beginsWithRun ? classAt(lead!.chars) : 0,
      ...[at + registersAt, at + classesAt, this.#kindsAt, at + stackAt, this.#kindsAt - 24],
    ];
    this.#bytes.set([1, 2, 4, 8, 16, 32, 64, 128], at);
    memory.words.set(header, (at + 16) >> 2);
    memory.words.set(code.map(wordsOf).slice(1).flat(), (at + HEADER_BYTES) >> 2);
  }

  /** Whether valid UTF-8 holds a match. Undefined where that takes long, or depends on half a character. */
  search(start: number, end: number): boolean | undefined {
    for (;;) {
      const answer = this.#memory.routines.match(this.#at, start, end, stepsFor(end - start));
      if (answer >= 0) return answer === 1;
      if (answer === UNANSWERED || !this.#admitAll(start, end, -answer)) return undefined;
    }
  }

  get #bytes(): Buffer {
    return Buffer.from(this.#memory.words.buffer);
  }

  #addClass(has: CharTest, at: number): void {
    const bytes = this.#bytes;
    this.#classes.set(has, at);
    for (let unit = 0; unit < ASCII_UNITS; unit++) {
      if (!has(unit)) continue;
      bytes[at + (unit & 15)]! |= 1 << (unit >> 4);
      bytes[at + MEMBERS_AT + unit] = 1;
    }
  }

  /** Gives a kind to every unit of the text, so that one more search will do. False when there are too many kinds. */
  #admitAll(start: number, end: number, met: number): boolean {
    const bytes = this.#bytes;
    const text = bytes.toString(undefined, start, end) + String.fromCharCode(met);
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      if (unit < ASCII_UNITS || bytes[this.#kindsAt + unit] !== 0) continue;
      const answers = [...this.#classes.keys()].map((has) => Number(has(unit)));
      const kind = this.#kinds.get(answers.join("")) ?? ASCII_UNITS + this.#kinds.size;
      if (kind === KINDS) return false;
      this.#kinds.set(answers.join(""), kind);
      for (const [place, address] of [...this.#classes.values()].entries())
        bytes[address + MEMBERS_AT + kind] = answers[place]!;
      bytes[this.#kindsAt + unit] = kind;
    }
    return true;
  }
}
