import { type Bound, boundOf, stepsFor } from "./cost.js";
import type { Plan } from "./program.js";
import type { RegexNode } from "./tree.js";

/** Well under 100 ms for the built-in engine. */
const MOST_STEPS = 1e7;
const LONGEST_TEXT = 2 ** 30;
const MOST_DELIMITERS = 12;

/** A literal text that follows repeats, as " [" does in `(.*?) \[`. They can only stop where it occurs. */
interface Delimiter {
  text: string;
  repeats: number;
  /** The pattern's cost if this delimiter and those listed before it occurred once. */
  bound: Bound;
}

function flattened(node: RegexNode): RegexNode[] {
  if (node.type === "sequence") return node.items.flatMap(flattened);
  return node.type === "capture" ? flattened(node.body) : [node];
}

/** The longest first, as they are likely to be the rarest. */
function delimitersOf(plan: Plan): Delimiter[] {
  const items = plan.rightToLeft ? [] : flattened(plan.root);
  const repeatsBefore = new Map<string, RegexNode[]>();
  items.forEach((item, at) => {
    if (item.type !== "repeat" || item.body.type !== "class") return;
    let text = "";
    for (let next = items[at + 1]; next?.type === "char"; next = items[at + 1 + text.length]) {
      text += String.fromCharCode(next.unit);
    }
    if (text && item.body.has(text.charCodeAt(0))) repeatsBefore.set(text, [...(repeatsBefore.get(text) ?? []), item]);
  });
  const settled = new Set<RegexNode>();
  const longestFirst = [...repeatsBefore].sort(([a], [b]) => b.length - a.length).slice(0, MOST_DELIMITERS);
  return longestFirst.map(([text, repeats]) => {
    for (const repeat of repeats) settled.add(repeat);
    return { text, repeats: repeats.length, bound: boundOf(plan, settled) };
  });
}

/** Tells the texts on which the built-in engine cannot stall: most by their length alone. */
export class Safety {
  readonly #plan: Plan;
  #longest = -1;
  #delimiters: Delimiter[] | undefined;

  constructor(plan: Plan) {
    this.#plan = plan;
    const bound = boundOf(plan);
    for (let stride = LONGEST_TEXT; stride >= 1; stride /= 2) {
      if (stepsFor(bound, this.#longest + stride) <= MOST_STEPS) this.#longest += stride;
    }
  }

  covers(text: string): boolean {
    return text.length <= this.#longest || this.#hasFewDelimiters(text);
  }

  #hasFewDelimiters(text: string): boolean {
    this.#delimiters ??= delimitersOf(this.#plan);
    let ways = 1;
    for (const delimiter of this.#delimiters) {
      let count = 0;
      for (let at = text.indexOf(delimiter.text); at >= 0; at = text.indexOf(delimiter.text, at + 1)) count++;
      // The repeats take its occurrences in order.
      for (let each = 1; each <= delimiter.repeats && count > 0; each++) ways *= (count + each - 1) / each;
      if (ways * stepsFor(delimiter.bound, text.length) <= MOST_STEPS) return true;
    }
    return false;
  }
}
