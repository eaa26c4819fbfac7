/**
 * Bounds the steps that a backtracking engine can take on a text of length n. A pattern is cheap where the next
 * character settles each choice; every repeat that could stop in many places multiplies the cost by about n.
 */
import { canBeEmpty } from "./fidelity.js";
import type { Plan } from "./program.js";
import type { CharTest, RegexNode } from "./tree.js";

/** A repeat with more rounds than this is reckoned as endless. */
const FEW_ROUNDS = 16;

/** Entry k counts C(n + k, k), the ways to put k cuts in the text. Bounds in sequence multiply as polynomials do. */
export type Bound = readonly number[];
const ONE: Bound = [1];
const EACH_POSITION: Bound = [0, 1];
const UNBOUNDED: Bound = [Infinity];
const MOST_DEGREE = 32;

const combine = (a: Bound, b: Bound, how: (a: number, b: number) => number): Bound =>
  Array.from({ length: Math.max(a.length, b.length) }, (_, k) => how(a[k] ?? 0, b[k] ?? 0));
const plus = (a: Bound, b: Bound) => combine(a, b, (x, y) => x + y);

function times(a: Bound, b: Bound): Bound {
  if (a.length + b.length > MOST_DEGREE || a[0] === Infinity || b[0] === Infinity) return UNBOUNDED;
  return a.reduce<Bound>((sum, factor, k) => plus(sum, [...Array(k).fill(0), ...b.map((each) => each * factor)]), []);
}

export function stepsFor(bound: Bound, length: number): number {
  let steps = 0;
  for (let k = 0, cuts = 1; k < bound.length; k++, cuts *= (length + k) / k) steps += bound[k]! * cuts;
  return steps;
}

/** Characters as bits: 1 is the end of the text, and 2 << i is the i-th unit. */
type Chars = bigint;
const END = 1n;
const ANY = -1n;

interface Cost {
  steps: Bound;
  /** How many of its ways to match get past the first character of what follows. */
  ways: Bound;
}

const isAnchored = (node: RegexNode | undefined): boolean => {
  if (node?.type === "sequence") return isAnchored(node.items[0]);
  if (node?.type === "choice") return node.items.every(isAnchored);
  return node?.type === "capture" ? isAnchored(node.body) : node?.type === "anchor" && node.at === "start";
};

/** For a whole search. The repeats in `settled` are taken to have one place to stop. */
export function boundOf({ root, units, rightToLeft }: Plan, settled?: ReadonlySet<RegexNode>): Bound {
  const known = new Map<CharTest | number, Chars>();

  function charsOf(test: CharTest | number): Chars {
    if (!known.has(test)) {
      const bits = units.map((unit) => Number(typeof test === "number" ? unit === test : test(unit)));
      known.set(test, BigInt(`0b${bits.reverse().join("")}0`));
    }
    return known.get(test)!;
  }

  /** What the next character must be for the node, and then `follow`, to get anywhere. */
  function first(node: RegexNode, follow: Chars, backward: boolean): Chars {
    switch (node.type) {
      case "char":
        return charsOf(node.unit);
      case "class":
        return charsOf(node.has);
      case "anchor":
        if (backward || node.at === "start" || node.at === "lineStart") return follow;
        return node.at === "end" ? END : END | charsOf(0x0a);
      case "boundary":
        return follow;
      case "sequence":
        return lastFirst(node.items, backward).reduce((next, item) => first(item, next, backward), follow);
      case "choice":
        return node.items.reduce((all, item) => all | first(item, follow, backward), 0n);
      case "repeat":
        return first(node.body, follow, backward) | (node.min === 0 ? follow : 0n);
      case "capture":
      case "atomic":
        return first(node.body, follow, backward);
      default:
        return ANY;
    }
  }

  function ofSequence(items: RegexNode[], follow: Chars, backward: boolean): Cost {
    let rest: Cost = { steps: [], ways: ONE };
    let next = follow;
    for (const item of lastFirst(items, backward)) {
      const { steps, ways } = costOf(item, next, backward);
      rest = { steps: plus(steps, times(ways, rest.steps)), ways: times(ways, rest.ways) };
      next = first(item, next, backward);
    }
    return rest;
  }

  function ofChoice(items: RegexNode[], follow: Chars, backward: boolean): Cost {
    let seen = 0n;
    let overlaps = items.filter(canBeEmpty).length > 1;
    for (const chars of items.map((item) => first(item, follow, backward))) {
      overlaps ||= (seen & chars) !== 0n;
      seen |= chars;
    }
    return items
      .map((item) => costOf(item, follow, backward))
      .reduce((a, b) => ({
        steps: plus(a.steps, b.steps),
        ways: overlaps ? plus(a.ways, b.ways) : combine(a.ways, b.ways, Math.max),
      }));
  }

  function ofRepeat(repeat: RegexNode & { type: "repeat" }, follow: Chars, backward: boolean): Cost {
    const { body, min, max } = repeat;
    const again = first(body, follow, backward);
    const round = costOf(body, max > 1 ? again | follow : follow, backward);
    const few = max <= FEW_ROUNDS;
    const mayStopEarly = min < max && !settled?.has(repeat) && (canBeEmpty(body) || (again & follow) !== 0n);
    const stops = mayStopEarly ? (few ? [max - min + 1] : EACH_POSITION) : ONE;
    if (!few) {
      if (round.ways.length > 1 || round.ways[0] !== 1) return { steps: UNBOUNDED, ways: UNBOUNDED };
      return { steps: times([min, 1], round.steps), ways: stops };
    }
    let total: Cost = { steps: ONE, ways: ONE };
    for (let count = 0; count < max; count++) {
      total = { steps: plus(total.steps, times(total.ways, round.steps)), ways: times(total.ways, round.ways) };
    }
    return { steps: total.steps, ways: times(total.ways, stops) };
  }

  function costOf(node: RegexNode, follow: Chars, backward: boolean): Cost {
    switch (node.type) {
      case "sequence":
        return ofSequence(node.items, follow, backward);
      case "choice":
        return ofChoice(node.items, follow, backward);
      case "repeat":
        return ofRepeat(node, follow, backward);
      case "capture":
        return costOf(node.body, follow, backward);
      // These stop at their first match, as the whole pattern does, so nothing follows their body.
      case "look":
        return { steps: times([4], costOf(node.body, 0n, node.behind).steps), ways: ONE };
      case "atomic":
        return { steps: plus(EACH_POSITION, costOf(node.body, 0n, backward).steps), ways: ONE };
      default:
        return { steps: node.type === "reference" ? EACH_POSITION : ONE, ways: ONE };
    }
  }

  const { steps } = costOf(root, 0n, rightToLeft);
  return isAnchored(root) && !rightToLeft ? steps : times(EACH_POSITION, steps);
}

const lastFirst = (items: RegexNode[], backward: boolean) => (backward ? items : items.toReversed());
