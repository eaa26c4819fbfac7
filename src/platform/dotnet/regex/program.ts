// Turns a pattern into the instructions that `Matcher` runs.
import { classOf } from "./characters.js";
import { canBeEmpty } from "./fidelity.js";
import type { Anchor, Capture, CharTest, RegexNode } from "./tree.js";

export const TAKE = 0;
/** Takes as many characters of a class as it can, and gives them back one by one. */
export const TAKE_MOST = 1;
export const TAKE_FEWEST = 2;
/** Goes on at `to`, and failing that at `other`. */
export const FORK = 3;
export const JUMP = 4;
/** Notes the position in the register `to`. */
export const SAVE = 5;
/** Fails where the register `to` holds this position: an optional round must match something. */
export const MOVED = 6;
/** `to` is its place in `ASSERTIONS`. */
export const ASSERT = 7;
// Each of these runs the instructions after it up to their MATCH, then goes on at `to`.
export const LOOK = 8;
export const LOOK_NOT = 9;
export const ATOMIC = 10;
export const MATCH = 11;
/** Unsets the register `to`: each round of a repeat starts without the groups of the last. */
export const CLEAR = 12;
/** Takes the text between the registers `to` and `to + 1` again. */
export const REFERENCE = 13;

export const ASSERTIONS = ["start", "end", "lastLineEnd", "lineStart", "lineEnd", "boundary", "noBoundary"];

const MOST_INSTRUCTIONS = 20_000;
const LINE_FEED = 0x0a;

type Assertion = (text: string, at: number) => boolean;

export class Instruction {
  to = 0;
  other = 0;
  /** 1, or -1 to read backwards. */
  step = 1;
  /** Its row in the table of what has been tried. Only the first instruction has row 0 as its own. */
  row = 0;
  /** For each unit, 1 if it is taken. */
  chars: Uint8Array | undefined;
  /** The same for the instruction that must follow, where that is known. */
  next: Uint8Array | undefined;
  holds: Assertion | undefined;

  constructor(readonly op: number) {}
}

export interface Program {
  code: Instruction[];
  /** What each table of `chars` was made from. */
  tests: Map<Uint8Array, CharTest>;
  rows: number;
  /** It has a lookaround or an atomic group. */
  looks: boolean;
  /** It has a backreference, so a choice that failed at a position may succeed there later. */
  refers: boolean;
  /** Registers 2n and 2n + 1 hold the span of the native group n. Those after the groups are for MOVED. */
  groups: number;
  registers: number;
}

export interface Plan {
  root: RegexNode;
  /** The native group of each capture that is kept, and of the whole match. */
  slotOf: Map<Capture, number>;
  wholeSlot: number;
  units: readonly number[];
  rightToLeft: boolean;
  isWord: CharTest;
}

const ANCHORS: Record<Anchor, Assertion> = {
  start: (_, at) => at === 0,
  end: (text, at) => at === text.length,
  lastLineEnd: (text, at) => at === text.length || (at === text.length - 1 && text.charCodeAt(at) === LINE_FEED),
  lineStart: (text, at) => at === 0 || text.charCodeAt(at - 1) === LINE_FEED,
  lineEnd: (text, at) => at === text.length || text.charCodeAt(at) === LINE_FEED,
};

/** Undefined for a pattern whose counted repeats are too long to spell out. */
export function programOf({ root, slotOf, wholeSlot, units, rightToLeft, isWord }: Plan): Program | undefined {
  const groups = Math.max(wholeSlot, ...slotOf.values()) + 1;
  const program: Program = {
    code: [],
    tests: new Map(),
    rows: 0,
    looks: false,
    refers: false,
    groups,
    registers: 2 * groups,
  };
  const { code } = program;
  const tables = new Map<CharTest | number, Uint8Array>();
  let budget = MOST_INSTRUCTIONS;

  function add(op: number, fields: Partial<Instruction> = {}): Instruction {
    const instruction = Object.assign(new Instruction(op), fields);
    if (op === FORK || op === TAKE_MOST || op === TAKE_FEWEST) instruction.row = program.rows++;
    code.push(instruction);
    return instruction;
  }

  function tableOf(test: CharTest | number): Uint8Array {
    if (!tables.has(test)) {
      const has = typeof test === "number" ? (unit: number) => unit === test : test;
      tables.set(test, classOf(has, units));
      program.tests.set(tables.get(test)!, has);
    }
    return tables.get(test)!;
  }

  function addSpan(slot: number, body: RegexNode, step: number): void {
    add(SAVE, { to: 2 * slot + (step > 0 ? 0 : 1) });
    emit(body, step);
    add(SAVE, { to: 2 * slot + (step > 0 ? 1 : 0) });
  }

  function slotsIn(node: RegexNode): number[] {
    const inside = "items" in node ? node.items.flatMap(slotsIn) : "body" in node ? slotsIn(node.body) : [];
    return node.type === "capture" && slotOf.has(node) ? [slotOf.get(node)!, ...inside] : inside;
  }

  function addRepeat({ body, min, max, lazy }: RegexNode & { type: "repeat" }, step: number): void {
    const addRound = () => {
      for (const slot of max > 1 ? slotsIn(body) : []) add(CLEAR, { to: 2 * slot });
      emit(body, step);
    };
    for (let round = 0; round < min && budget > 0; round++) addRound();
    if (max === Infinity && (body.type === "class" || body.type === "char")) {
      add(lazy ? TAKE_FEWEST : TAKE_MOST, { chars: tableOf(body.type === "char" ? body.unit : body.has), step });
      return;
    }
    const mark = max > 1 && canBeEmpty(body) ? program.registers++ : undefined;
    const forks: number[] = [];
    for (let round = min; round < (max === Infinity ? min + 1 : max) && budget > 0; round++) {
      forks.push(code.length);
      add(FORK);
      if (mark !== undefined) add(SAVE, { to: mark });
      addRound();
      if (mark !== undefined) add(MOVED, { to: mark });
    }
    if (max === Infinity) add(JUMP, { to: forks[0] ?? 0 });
    for (const at of forks) {
      Object.assign(code[at]!, lazy ? { to: code.length, other: at + 1 } : { to: at + 1, other: code.length });
    }
  }

  function addChoice(items: RegexNode[], step: number): void {
    const exits = items.slice(0, -1).map((item) => {
      const fork = add(FORK, { to: code.length + 1 });
      emit(item, step);
      const exit = add(JUMP);
      fork.other = code.length;
      return exit;
    });
    emit(items.at(-1)!, step);
    for (const exit of exits) exit.to = code.length;
  }

  function addInner(op: number, body: RegexNode, step: number): void {
    const opening = add(op);
    program.looks = true;
    emit(body, step);
    add(MATCH);
    opening.to = code.length;
  }

  function emit(node: RegexNode, step: number): void {
    budget--;
    switch (node.type) {
      case "char":
      case "class":
        add(TAKE, { chars: tableOf(node.type === "char" ? node.unit : node.has), step });
        break;
      case "anchor":
        add(ASSERT, { holds: ANCHORS[node.at], to: ASSERTIONS.indexOf(node.at) });
        break;
      case "boundary": {
        const word = tableOf(isWord);
        const isIn = (text: string, at: number) => at >= 0 && at < text.length && word[text.charCodeAt(at)] === 1;
        const holds: Assertion = (text, at) => (isIn(text, at - 1) !== isIn(text, at)) !== node.negated;
        add(ASSERT, { holds, chars: word, to: ASSERTIONS.indexOf(node.negated ? "noBoundary" : "boundary") });
        break;
      }
      case "sequence":
        for (const item of step > 0 ? node.items : node.items.toReversed()) emit(item, step);
        break;
      case "choice":
        addChoice(node.items, step);
        break;
      case "repeat":
        addRepeat(node, step);
        break;
      case "capture":
        if (slotOf.has(node)) addSpan(slotOf.get(node)!, node.body, step);
        else emit(node.body, step);
        break;
      case "look":
        addInner(node.negated ? LOOK_NOT : LOOK, node.body, node.behind ? -1 : 1);
        break;
      case "atomic":
        addInner(ATOMIC, node.body, step);
        break;
      case "reference": {
        const [, slot] = [...slotOf].find(([{ group }]) => group === node.group)!;
        add(REFERENCE, { to: 2 * slot, step });
        program.refers = true;
      }
    }
  }

  // The search for a start is a repeat like any other.
  add(rightToLeft ? TAKE_MOST : TAKE_FEWEST, { chars: tableOf(() => true) });
  addSpan(wholeSlot, root, rightToLeft ? -1 : 1);
  add(MATCH);
  if (budget <= 0) return undefined;
  code.forEach((instruction, at) => {
    let after = at + 1;
    while (code[after]?.op === SAVE) after++;
    if (code[after]?.op === TAKE && code[after]!.step === instruction.step) instruction.next = code[after]!.chars;
  });
  return program;
}
