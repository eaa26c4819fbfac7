import * as op from "./program.js";

/** The spans of a match, in the registers of its program; -1 for a group that took no part. */
export type Spans = Int32Array;

const FAILED = -1;
const OUT_OF_STEPS = -2;
const MOST_TABLE_BITS = 2 ** 27;
const USUAL_WORDS = 1 << 12;
/** A step that passes over one character costs about this much less than an instruction. */
const INSTRUCTION_STEPS = 4;

/**
 * Backtracks in the same order as the built-in engine, but never tries a choice twice at one position, since it would
 * fail again. So, backreferences apart, its time grows with the text times the pattern. It can stop after any step.
 */
export class Matcher {
  readonly #registers: Int32Array;
  /** A bit for each choice at each position. */
  #tried = new Int32Array(USUAL_WORDS);
  #rowWords = 0;
  /** Triples to go back to: an instruction and two positions; or, negated, a register and its value. */
  #stack = new Int32Array(USUAL_WORDS);
  #text = "";
  #steps = 0;

  constructor(readonly program: op.Program) {
    this.#registers = new Int32Array(program.registers);
  }

  /** Null: no match. Undefined: no answer in so many steps. The spans are valid until the next search. */
  search(text: string, steps: number, from = 0): Spans | null | undefined {
    this.#rowWords = (text.length >> 5) + 1;
    const words = this.program.rows * this.#rowWords;
    if (words * 32 > MOST_TABLE_BITS) return undefined;
    if (words > this.#tried.length) this.#tried = new Int32Array(words);
    else this.#tried.fill(0, 0, words);
    this.#registers.fill(-1);
    this.#text = text;
    this.#steps = steps;
    const end = this.#run(0, from, 0);
    if (this.#tried.length > USUAL_WORDS) this.#tried = new Int32Array(USUAL_WORDS);
    if (this.#stack.length > USUAL_WORDS) this.#stack = new Int32Array(USUAL_WORDS);
    return end === OUT_OF_STEPS ? undefined : end === FAILED ? null : this.#registers;
  }

  /** The start and end of each match, all within so many steps; else undefined. */
  searchAll(text: string, steps: number): number[] | undefined {
    const spans: number[] = [];
    for (let [from, left] = [0, steps]; from <= text.length; left = this.#steps) {
      // Forgetting what was tried takes time too.
      const found = this.search(text, left - ((this.program.rows * text.length) >> 8), from);
      if (!found) return found === null ? spans : undefined;
      spans.push(found[0]!, found[1]!);
      from = Math.max(found[1]!, found[0]! + 1);
    }
    return spans;
  }

  /** Returns where the match ends. Uses the stack from `base` on. */
  #run(from: number, start: number, base: number): number {
    const { code } = this.program;
    const text = this.#text;
    const tried = this.#tried;
    const registers = this.#registers;
    const keep = this.program.refers ? 0 : -1;
    let top = base;
    let pc = from;
    let at = start;
    for (;;) {
      this.#steps -= INSTRUCTION_STEPS;
      if (this.#steps < 0) return OUT_OF_STEPS;
      const now = code[pc++]!;
      const { step, chars, next } = now;
      const row = now.row * this.#rowWords;
      const edge = step > 0 ? text.length : 0;
      const behind = step >> 1;
      switch (now.op) {
        case op.TAKE:
          if (at === edge || chars![text.charCodeAt(at + behind)] !== 1) break;
          at += step;
          continue;
        case op.TAKE_MOST: {
          const least = at;
          while (isNew(tried, row, at, keep)) {
            at += step;
            if (at - step === edge || chars![text.charCodeAt(at - step + behind)] !== 1) break;
          }
          this.#steps -= 2 * (at - least) * step;
          if (at !== least) top = this.#push(top, pc - 1, at - step, least);
          break;
        }
        case op.TAKE_FEWEST: {
          const least = at;
          let found = false;
          while (isNew(tried, row, at, keep)) {
            const unit = at === edge ? -1 : text.charCodeAt(at + behind);
            const mayGoOn = unit >= 0 && chars![unit] === 1;
            found = next === undefined || (unit >= 0 && next[unit] === 1);
            if (found && mayGoOn) top = this.#push(top, pc - 1, at + step, -1);
            if (found || !mayGoOn) break;
            at += step;
          }
          this.#steps -= (at - least) * step;
          if (found) continue;
          break;
        }
        case op.FORK:
          if (!isNew(tried, row, at, keep)) break;
          top = this.#push(top, now.other, at, -1);
          pc = now.to;
          continue;
        case op.JUMP:
          pc = now.to;
          continue;
        case op.SAVE:
        case op.CLEAR:
          top = this.#push(top, ~now.to, registers[now.to]!, -1);
          registers[now.to] = now.op === op.SAVE ? at : -1;
          continue;
        case op.MOVED:
          if (registers[now.to] === at) break;
          continue;
        case op.ASSERT:
          if (!now.holds!(text, at)) break;
          continue;
        case op.REFERENCE: {
          const seen = text.slice(registers[now.to], registers[now.to + 1]);
          this.#steps -= seen.length;
          if (!(step > 0 ? text.startsWith(seen, at) : text.endsWith(seen, at))) break;
          at += step * seen.length;
          continue;
        }
        case op.MATCH:
          return at;
        default: {
          // An inner match leaves nothing to go back to, so its registers are saved here.
          for (let each = 0; each < registers.length; each++) top = this.#push(top, ~each, registers[each]!, -1);
          this.#steps -= INSTRUCTION_STEPS * registers.length;
          const end = this.#run(pc, at, top);
          if (end === OUT_OF_STEPS) return end;
          if (end !== FAILED) this.#forget(pc, now.to);
          if ((end === FAILED) !== (now.op === op.LOOK_NOT)) break;
          if (now.op === op.ATOMIC) at = end;
          pc = now.to;
          continue;
        }
      }

      // This way has failed: go back to the latest choice.
      const stack = this.#stack;
      for (; top > base && stack[top - 3]! < 0; top -= 3) registers[~stack[top - 3]!] = stack[top - 2]!;
      if (top === base) return FAILED;
      pc = stack[top - 3]!;
      at = stack[top - 2]!;
      const least = stack[top - 1]!;
      if (least >= 0) {
        // A run of TAKE_MOST gives back characters until what follows it has a chance.
        const { step, next } = code[pc++]!;
        if (next !== undefined && at === (step > 0 ? text.length : 0) && at !== least) at -= step;
        if (next !== undefined) while (at !== least && next[text.charCodeAt(at + (step >> 1))] !== 1) at -= step;
        stack[top - 2] = at - step;
      }
      if (least < 0 || at === least) top -= 3;
    }
  }

  #push(top: number, first: number, second: number, third: number): number {
    if (top + 3 > this.#stack.length) {
      const larger = new Int32Array(2 * this.#stack.length);
      larger.set(this.#stack);
      this.#stack = larger;
    }
    const stack = this.#stack;
    stack[top] = first;
    stack[top + 1] = second;
    stack[top + 2] = third;
    return top + 3;
  }

  /** The choices on the way to an inner match have not failed, and may be needed again. */
  #forget(from: number, to: number): void {
    const words = this.#rowWords;
    for (let pc = from; pc < to; pc++) {
      const { row } = this.program.code[pc]!;
      if (row > 0) this.#tried.fill(0, row * words, (row + 1) * words);
      this.#steps -= row > 0 ? 2 * INSTRUCTION_STEPS + (words >> 4) : 1;
    }
  }
}

/** Marks the choice as tried at this position, unless `keep` is 0. False if it already was. */
function isNew(tried: Int32Array, row: number, at: number, keep: number): boolean {
  const index = row + (at >> 5);
  const word = tried[index]!;
  tried[index] = word | ((1 << at) & keep);
  return (word & (1 << at)) === 0;
}
