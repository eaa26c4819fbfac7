/**
 * Finds where JavaScript's engine would answer differently from .NET's. They differ in three ways:
 *
 * - JavaScript clears a repeat's groups at each round; .NET keeps the last capture of any round.
 * - JavaScript rejects an optional round that matches nothing; .NET accepts it and leaves the repeat.
 * - A backreference to an unset group matches nothing in JavaScript, and fails in .NET.
 */
import { InputError } from "../../../base/errors.js";
import type { Capture, ParsedRegex, RegexNode, RegexOptions } from "./tree.js";

export interface Groups {
  /** The captures behind each group number, the one that is made last first. */
  captures: Map<number, Capture[]>;
  /** Groups whose text could differ from .NET's, with the refusal for whoever reads them. */
  unreadable: Map<number, InputError>;
}

export function canBeEmpty(node: RegexNode): boolean {
  switch (node.type) {
    case "char":
    case "class":
      return false;
    case "sequence":
      return node.items.every(canBeEmpty);
    case "choice":
      return node.items.some(canBeEmpty);
    case "repeat":
      return node.min === 0 || canBeEmpty(node.body);
    case "capture":
    case "atomic":
      return canBeEmpty(node.body);
    default:
      return true;
  }
}

/** Whether the node may try to match nothing before it tries to match something. */
function prefersEmpty(node: RegexNode): boolean {
  if (!canBeEmpty(node)) return false;
  switch (node.type) {
    case "sequence":
      return node.items.some(prefersEmpty);
    case "choice":
      return node.items.slice(0, -1).some(canBeEmpty) || prefersEmpty(node.items.at(-1)!);
    case "repeat":
      return node.lazy || prefersEmpty(node.body);
    case "capture":
      return prefersEmpty(node.body);
    default:
      return false;
  }
}

/** The groups that every match of the node sets. */
function alwaysSet(node: RegexNode): number[] {
  switch (node.type) {
    case "sequence":
      return node.items.flatMap(alwaysSet);
    case "choice":
      return node.items.map(alwaysSet).reduce((common, next) => common.filter((group) => next.includes(group)));
    case "capture":
      return [node.group, ...alwaysSet(node.body)];
    case "repeat":
      return node.min > 0 ? alwaysSet(node.body) : [];
    case "look":
      return node.negated ? [] : alwaysSet(node.body);
    case "atomic":
      return alwaysSet(node.body);
    default:
      return [];
  }
}

interface Place {
  backward: boolean;
  /** Whether it matters which of several possible matches is found first. */
  ordered: boolean;
  /** The groups that are sure to be set on arriving here. */
  set: readonly number[];
}

/** Throws for a pattern that would match differently, and lists the groups that would only read differently. */
export function checkFidelity({ root, names, referenced }: ParsedRegex, options: RegexOptions): Groups {
  const made: Capture[] = [];
  const unreadable = new Map<number, InputError>();
  const label = (group: number) => [...names].find(([, number]) => number === group)?.[0] ?? group;

  function checkRounds({ body, min, max, lazy }: RegexNode & { type: "repeat" }, inside: Capture[], place: Place) {
    const emptyRound = min < max && canBeEmpty(body);
    if (emptyRound && place.ordered && !lazy && prefersEmpty(body)) {
      throw unsupported("a repeat of something that prefers to match nothing", "make each round match a character");
    }
    const always = alwaysSet(body);
    for (const { group } of inside) {
      if (!emptyRound && always.includes(group)) continue;
      const how = emptyRound ? "whose round can match nothing" : "that can skip it in a round";
      const fix = "put the group around the repeat, or make every round capture a character";
      unreadable.set(group, unsupported(`the group ${label(group)} inside a repeat ${how}`, fix));
    }
  }

  function visit(node: RegexNode, place: Place): void {
    switch (node.type) {
      case "sequence": {
        const set = [...place.set];
        for (const item of place.backward ? node.items.toReversed() : node.items) {
          visit(item, { ...place, set });
          set.push(...alwaysSet(item).filter((group) => referenced.has(group)));
        }
        break;
      }
      case "choice":
        for (const item of node.items) visit(item, place);
        break;
      case "capture":
        visit(node.body, place);
        made.push(node);
        break;
      case "atomic":
        visit(node.body, { ...place, ordered: true });
        break;
      case "look":
        visit(node.body, { ...place, backward: node.behind, ordered: place.ordered || referenced.size > 0 });
        break;
      case "repeat": {
        const before = made.length;
        visit(node.body, place);
        if (node.max > 1) checkRounds(node, made.slice(before), place);
        break;
      }
      case "reference":
        if (place.set.includes(node.group)) break;
        throw unsupported(
          `a backreference to the group ${label(node.group)}, which may be unset`,
          "make the group always take part, as in (x?) for (x)?",
        );
    }
  }

  visit(root, { backward: options.rightToLeft === true, ordered: !options.testOnly, set: [] });
  const captures = new Map<number, Capture[]>();
  for (const capture of made) captures.set(capture.group, [capture, ...(captures.get(capture.group) ?? [])]);
  for (const group of referenced) {
    if (captures.get(group)!.length === 1) continue;
    throw unsupported(`a backreference to ${label(group)}, which names several groups`, "give each its own name");
  }
  for (const group of options.testOnly ? referenced : [...referenced, ...names.values()]) {
    if (unreadable.has(group)) throw unreadable.get(group);
  }
  return { captures, unreadable };
}

function unsupported(what: string, fix: string): InputError {
  return new InputError(`the regular expression has ${what}; that cannot be matched as .NET does`, fix);
}
