// Explains a JSON syntax error. A parser stops where it notices, which is often past the mistake, so this looks back.
// No message quotes the text, which could be a secret.
import { InputError } from "../../base/errors.js";

/** The whole file is refused because of what stands at this offset. */
export class SyntaxProblem extends InputError {
  constructor(
    readonly at: number,
    reason: string,
    fix: string,
  ) {
    super(reason, fix);
  }
}

export interface Token {
  at: number;
  text: string;
}

/** Where the parser stopped. */
export interface Stop {
  /** The name of jsonc-parser's error code. */
  code: string;
  token: Token;
  /** The last key, value or bracket before it. */
  previous: Token | undefined;
  /** The innermost bracket that is still open. */
  open: { bracket: string; line: number } | undefined;
}

/** Every escape in turn. The group is a \" that only punctuation or a comment follows. */
const ESCAPES = /(\\"[\s{}[\],]*(?:"$|\/[/*]|$))|\\./g;
const CLOSERS: Record<string, string> = { "{": "}", "[": "]" };

function escapedClosingQuote({ at, text }: Token): SyntaxProblem | undefined {
  const reason = "this backslash escapes the closing quote, so the text never ends";
  for (const { index, 1: closing } of text.matchAll(ESCAPES)) {
    if (closing) return new SyntaxProblem(at + index, reason, "write it twice (\\\\), or remove it");
  }
  return undefined;
}

const typographicQuote = (at: number) =>
  new SyntaxProblem(at, "this is a typographic (smart) quote", 'replace it, and any others, with a straight quote (")');

function insideString(token: Token): SyntaxProblem {
  for (const { index, 0: found } of token.text.matchAll(/\\(?:u[\da-fA-F]{4}|["\\/bfnrt])?|[\0-\x1f]/g)) {
    if (found.length > 1) continue;
    const [reason, fix] =
      found === "\\"
        ? ["this backslash starts an escape that JSON does not have", 'write every backslash twice, as in "C:\\\\logs"']
        : ["a tab or other control character stands inside the quotes", "remove it, or write a tab as \\t"];
    return new SyntaxProblem(token.at + index, reason, fix);
  }
  const smart = token.text.search(/[\u201c\u201d]\s*(?:[,:}\]]|$)/);
  return (
    escapedClosingQuote(token) ??
    (smart >= 0
      ? typographicQuote(token.at + smart)
      : new SyntaxProblem(
          token.at,
          "this text is not closed on its line",
          'add the quote ("); write a line break as \\n',
        ))
  );
}

/** A string that ended in the wrong place makes nonsense of what directly follows it. */
function afterString(previous: Token): SyntaxProblem {
  const smart = previous.text.search(/[\u201c\u201d]\s*[,:}\]]/);
  if (smart >= 0) return typographicQuote(previous.at + smart);
  const lost = previous.text.search(/[,:][\s{[]*"$/);
  return (
    escapedClosingQuote(previous) ??
    (lost >= 0
      ? new SyntaxProblem(previous.at, "this text lacks its closing quote", 'add the quote (")')
      : new SyntaxProblem(previous.at + previous.text.length - 1, "this quote ends the text early", 'write it as \\"'))
  );
}

function straySymbol({ at, text }: Token, isFirst: boolean): SyntaxProblem {
  const problem = (reason: string, fix: string) => new SyntaxProblem(at, reason, fix);
  if (/^[\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb]/.test(text)) return typographicQuote(at);
  const unseen = text.search(/[\p{Z}\p{C}]/u);
  if (unseen >= 0) {
    const code = text.codePointAt(unseen)!.toString(16).toUpperCase().padStart(4, "0");
    const name = code === "00A0" ? "a no-break space" : "an invisible character";
    return new SyntaxProblem(at + unseen, `${name} (U+${code}) stands here`, "delete it, or type a plain space");
  }
  if (text.startsWith("'")) return problem("JSON has no single quotes", 'use double quotes (")');
  if (text.startsWith("#")) return problem("a comment cannot start with #", "start it with //");
  if (isFirst) return problem("the file is not JSON", 'a config is one object, such as { "Sources": [] }');
  if (text.startsWith("=")) return problem("JSON has no =", "put a colon between a key and its value");
  if (text.startsWith(";")) return problem("JSON has no ;", "put a comma between items");
  if (/^(true|false|null)$/i.test(text)) return problem("this word has capitals", `write ${text.toLowerCase()}`);
  return problem("this key or value has no quotes", 'put it in double quotes (")');
}

export function explainSyntax({ code, token, previous, open }: Stop): SyntaxProblem {
  const problem = (reason: string, fix: string, at = token.at) => new SyntaxProblem(at, reason, fix);
  const previousEnd = previous ? previous.at + previous.text.length : 0;
  if (code === "UnexpectedEndOfComment") return problem("this comment never ends", "close it with */");
  if (previous?.text.startsWith('"') && previousEnd === token.at && /^[^,:;=\]}]/.test(token.text)) {
    if (code !== "CommaExpected" || !token.text.startsWith('"')) return afterString(previous);
  }
  if (/String|Escape|Unicode|Character/.test(code)) return insideString(token);
  if (code === "InvalidSymbol") return straySymbol(token, !previous);
  if (
    /Number/.test(code) ||
    (previous && /^-?\d/.test(previous.text) && previousEnd === token.at && /^\d/.test(token.text))
  ) {
    return problem("this is not a JSON number", "write plain digits with no leading zero, or put it in quotes");
  }
  if (!previous) {
    const reason = token.text ? "the file is not JSON" : "the file is empty";
    return problem(reason, 'a config is one object, such as { "Sources": [] }');
  }
  if (!open) return problem("the config has already ended here", "remove this, or a } too many before it");

  const closer = CLOSERS[open.bracket];
  const unclosed = `the ${open.bracket} on line ${open.line} is not closed`;
  if (!token.text) return problem(`the file ends, but ${unclosed}`, `add ${closer}`, previousEnd);
  if (code === "ColonExpected") return problem("a colon is missing after this key", "add it", previousEnd);
  const closesAnother = /^[\]}]/.test(token.text) && token.text !== closer;
  const startsNextItem = open.bracket === "{" && token.text === "{";
  const keyInList = open.bracket === "[" && token.text === ":";
  if (closesAnother || startsNextItem) return problem(unclosed, `add ${closer} before this`);
  if (keyInList) return problem(unclosed, `add ${closer} before this key, or put the key inside { }`, previous.at);
  if (code === "CommaExpected") return problem("a comma is missing here", "add it", previousEnd);
  if (token.text === ",")
    return problem("nothing stands before this comma", "add what is missing, or remove the comma");
  if (code === "PropertyNameExpected") return problem("a key is missing here", "add one in double quotes");
  return problem("a value is missing here", "add one");
}
