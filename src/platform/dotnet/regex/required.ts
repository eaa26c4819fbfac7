import { ASCII_UNITS } from "./characters.js";
import type { RegexNode } from "./tree.js";

/** Searching for more texts than this, or for shorter ones, is no quicker than the pattern itself. */
const MOST_TEXTS = 4;
const LEAST_LENGTH = 3;

const shortest = (texts: string[]) => Math.min(...texts.map(({ length }) => length));

/** ASCII texts of which every match contains at least one; undefined when there are none worth searching for. */
export function requiredTexts(node: RegexNode): string[] | undefined {
  switch (node.type) {
    case "capture":
    case "atomic":
      return requiredTexts(node.body);
    case "repeat":
      return node.min > 0 ? requiredTexts(node.body) : undefined;
    case "choice": {
      const texts = node.items.flatMap((item) => requiredTexts(item) ?? [""]);
      return texts.length <= MOST_TEXTS && shortest(texts) > 0 ? texts : undefined;
    }
    case "sequence": {
      const runs = [""];
      for (const item of node.items) {
        if (item.type === "char" && item.unit < ASCII_UNITS) runs.push(runs.pop() + String.fromCharCode(item.unit));
        else runs.push("");
      }
      const ways = [...runs.map((run) => [run]), ...node.items.map((item) => requiredTexts(item) ?? [""])];
      const [best] = ways.sort((a, b) => shortest(b) - shortest(a));
      return best && shortest(best) >= LEAST_LENGTH ? best : undefined;
    }
    default:
      return undefined;
  }
}
