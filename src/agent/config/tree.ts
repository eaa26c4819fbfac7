// A config as .NET's configuration system sees it: keys in any case, ":" as a path separator, every scalar as text.
import { printParseErrorCode, visit } from "jsonc-parser";
import { formatCount } from "../../base/units.js";
import { quote, type Report } from "./report.js";
import { explainSyntax, SyntaxProblem, type Token } from "./syntax.js";

const MAX_DEPTH = 64;
const MAX_VALUES = 200_000;

export interface Node {
  /** As written; an array's items are named by their index. */
  key: string;
  /** Offsets in the file of the key and of the value. */
  keyAt: number;
  at: number;
  /** A scalar's text. Null gives "". */
  text?: string;
  /** By key in lower case. */
  children?: Map<string, Node>;
  isArray?: true;
}

export const childOf = (node: Node, key: string) => node.children?.get(key.toLowerCase());

export const childrenOf = (node: Node | undefined) => [...(node?.children?.values() ?? [])];

/** An object can stand for a list. Its members are then sorted by name, numbers first. */
export function itemsOf(node: Node | undefined): Node[] {
  const rank = ({ key }: Node) => (/^\d+$/.test(key) ? `0${key.padStart(20, "0")}` : `1${key.toUpperCase()}`);
  return node?.isArray ? childrenOf(node) : childrenOf(node).sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
}

/** Empty, null and [] all count as absent. */
export const isEmpty = (node: Node) => !node.text && !node.children?.size;

interface Frame {
  node: Node;
  token: Token;
  depth: number;
  items: number;
  /** The key whose value comes next. */
  key?: Token;
  /** The outermost key on the way here that was written before, and its first use. */
  repeat: { node: Node; at: number } | undefined;
}

function scalarText(value: unknown, source: string): string {
  if (typeof value === "boolean") return value ? "True" : "False";
  return typeof value === "number" ? source : String(value ?? "");
}

/** Throws a `SyntaxProblem`. */
export function parseTree(text: string, report: Report): Node {
  const root: Node = { key: "", keyAt: 0, at: 0 };
  const frames: Frame[] = [];
  let previous: Token | undefined;
  let values = 0;
  const passed = (at: number, length: number) => {
    previous = { at, text: text.slice(at, at + length) };
    return previous;
  };

  /** Finds or makes the node for the value that starts with `token`. */
  function enter(token: Token): Frame {
    const parent = frames.at(-1);
    if (!parent) {
      if (token.text === "{")
        return { node: Object.assign(root, { at: token.at }), token, depth: 0, items: 0, repeat: undefined };
      throw new SyntaxProblem(token.at, "the config is not a JSON object", 'write one, such as { "Sources": [] }');
    }
    const key = parent.key ?? { at: token.at, text: String(parent.items++) };
    let { node, depth, repeat } = parent;
    let isNew = false;
    for (const name of key.text.split(":", MAX_DEPTH + 1)) {
      if (++depth > MAX_DEPTH) {
        throw new SyntaxProblem(key.at, `the config is nested more than ${MAX_DEPTH} deep`, "flatten it");
      }
      if (++values > MAX_VALUES) {
        throw new SyntaxProblem(key.at, `the config has over ${formatCount(MAX_VALUES)} values`, "split it into files");
      }
      const known = childOf(node, name);
      const child = known ?? { key: name, keyAt: key.at, at: token.at };
      node.children ??= new Map();
      node.children.set(name.toLowerCase(), child);
      [node, isNew] = [child, !known];
    }
    if (!isNew) repeat ??= { node, at: key.at };
    return { node, token, depth, items: 0, repeat };
  }

  function open(at: number, length: number): void {
    const frame = enter(passed(at, length));
    frame.node.children ??= new Map();
    if (frame.token.text === "[") frame.node.isArray = true;
    frames.push(frame);
  }

  function close(at: number, length: number): void {
    // At the end of the file the parser closes what is open, and only then reports it.
    if (length === 0) return;
    passed(at, length);
    frames.pop();
  }

  visit(
    text,
    {
      onObjectBegin: open,
      onArrayBegin: open,
      onObjectEnd: close,
      onArrayEnd: close,
      onObjectProperty(name, at, length) {
        passed(at, length);
        frames.at(-1)!.key = { at, text: name };
      },
      onLiteralValue(value, at, length) {
        const { node, token, repeat } = enter(passed(at, length));
        if (node.text !== undefined && repeat) {
          const reason = `the key ${quote(repeat.node.key)} is already on line ${report.lineOf(repeat.node.keyAt)}`;
          throw new SyntaxProblem(repeat.at, reason, "keep one of the two; case does not tell keys apart");
        }
        node.text = scalarText(value, token.text);
      },
      onError(code, at, length) {
        const bracket = frames.at(-1)?.token;
        throw explainSyntax({
          code: printParseErrorCode(code),
          token: { at, text: text.slice(at, at + length) },
          previous,
          open: bracket && { bracket: bracket.text, line: report.lineOf(bracket.at) },
        });
      },
    },
    { allowTrailingComma: true },
  );
  return root;
}
