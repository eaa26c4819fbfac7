import { InputError } from "../../../base/errors.js";
import { ASCII_UNITS, classSource, ECMA_SHORTHANDS, inWord, unitSource } from "./characters.js";
import { canBeEmpty, type Groups } from "./fidelity.js";
import { Search } from "./search.js";
import type { Anchor, Capture, CharTest, ParsedRegex, RegexNode, RegexOptions } from "./tree.js";

const ANCHORS: Record<Anchor, string> = {
  start: "^",
  end: "$",
  lastLineEnd: "(?=\\n?$)",
  lineStart: "(?<![^\\n])",
  lineEnd: "(?![^\\n])",
};

export interface Translation {
  search: Search;
  /** For each .NET group number, the native groups to read: the first that is set wins. */
  slots: Map<number, number[]>;
  /** All that the pattern tells units apart by. */
  tests: CharTest[];
  literals: Set<number>;
}

/**
 * Writes the pattern for texts made of the given UTF-16 units. Classes are spelled out and the `u` flag stays
 * off, so that the engine works on units as .NET does, and case can be ignored in just a part of the pattern.
 */
export function translate(parsed: ParsedRegex, groups: Groups, options: RegexOptions, units: number[]): Translation {
  const slotOf = new Map<Capture, number>();
  const classes = new Map<CharTest, string>();
  const literals = new Set<number>();
  const wholeSlot = options.rightToLeft ? 1 : 0;
  const isWord = options.ecmaScript ? ECMA_SHORTHANDS.w! : inWord;
  let lastSlot = wholeSlot;

  function charClass(has: CharTest): string {
    if (!classes.has(has)) classes.set(has, classSource(has, units));
    return classes.get(has)!;
  }

  function boundary(negated: boolean): string {
    const word = charClass(isWord);
    if (units.length === ASCII_UNITS) return negated ? "\\B" : "\\b";
    const [afterWord, afterOther] = negated ? "=!" : "!=";
    return `(?:(?<=${word})(?${afterWord}${word})|(?<!${word})(?${afterOther}${word}))`;
  }

  function emit(node: RegexNode, backward: boolean): string {
    switch (node.type) {
      case "char":
        literals.add(node.unit);
        return unitSource(node.unit);
      case "class":
        return charClass(node.has);
      case "anchor":
        return ANCHORS[node.at];
      case "boundary":
        return boundary(node.negated);
      case "sequence":
        return node.items.map((item) => emit(item, backward)).join("");
      case "choice":
        return `(?:${node.items.map((item) => emit(item, backward)).join("|")})`;
      case "look":
        return `(?${node.behind ? "<" : ""}${node.negated ? "!" : "="}${emit(node.body, node.behind)})`;
      case "reference":
        return `\\k<g${node.group}>`;
      case "capture": {
        const isReferenced = parsed.referenced.has(node.group);
        if (options.testOnly && !isReferenced) return emit(node.body, backward);
        slotOf.set(node, ++lastSlot);
        return `(${isReferenced ? `?<g${node.group}>` : ""}${emit(node.body, backward)})`;
      }
      case "atomic": {
        // A lookaround never backtracks; the reference then consumes what it saw.
        const reference = `(?:\\${++lastSlot})`;
        const body = emit(node.body, backward);
        return backward ? `${reference}(?<=(${body}))` : `(?=(${body}))${reference}`;
      }
      case "repeat": {
        const { min, max, lazy } = node;
        const body = emit(node.body, backward);
        // Unlike "?", an alternative may match nothing and keep its captures.
        if (min === 0 && max === 1 && canBeEmpty(node.body)) return lazy ? `(?:|${body})` : `(?:${body}|)`;
        return `(?:${body}){${min},${max === Infinity ? "" : max}}${lazy ? "?" : ""}`;
      }
    }
  }

  const root = options.testOnly ? withoutPadding(parsed.root) : parsed.root;
  // A lookbehind matches backwards, and the greedy prefix tries it from the end of the text.
  const source = options.rightToLeft ? `^[^]*(?<=(${emit(root, true)}))` : emit(root, false);
  const slots = new Map([[0, [wholeSlot]]]);
  for (const [group, captures] of groups.captures) {
    slots.set(
      group,
      captures.flatMap((capture) => slotOf.get(capture) ?? []),
    );
  }
  // Positions are how a match in a respelled text is read from the real one.
  const flags = (parsed.foldsReferences ? "i" : "") + (options.offsets || units.length > ASCII_UNITS ? "d" : "");
  const plan = { root, slotOf, wholeSlot, units, rightToLeft: options.rightToLeft === true, isWord };
  return {
    search: new Search(parsed.pattern, compiled(source, flags), plan),
    slots,
    tests: [...classes.keys()],
    literals,
  };
}

function compiled(source: string, flags: string): RegExp {
  try {
    const native = new RegExp(source, flags);
    // The engine compiles at first use, and only then finds a pattern too large.
    native.test("");
    return native;
  } catch {
    throw new InputError("the regular expression is too complex to compile", "split it, or use fewer groups");
  }
}

/** Drops the likes of `.*` from both ends: they cannot decide whether there is a match, and make a miss quadratic. */
function withoutPadding(node: RegexNode): RegexNode {
  if (node.type === "choice") return { type: "choice", items: node.items.map(withoutPadding) };
  if (node.type !== "sequence") return node;
  const matters = (item: RegexNode) => !(item.type === "repeat" && item.min === 0 && item.body.type === "class");
  const items = node.items.slice(node.items.findIndex(matters), node.items.findLastIndex(matters) + 1);
  return { type: "sequence", items };
}
