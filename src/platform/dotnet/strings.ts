// String methods whose .NET meaning differs from JavaScript's.
import { SHORTHANDS } from "./regex/characters.js";

const isSpace = SHORTHANDS.s!;
export const NOT_ASCII = /[^\0-\x7f]/;

/** Character by character, so "ß" stays and a final "Σ" is not special. */
function changeCase(text: string, change: (text: string) => string): string {
  if (!NOT_ASCII.test(text)) return change(text);
  return text.replace(/./gsu, (char) => (change(char).length === char.length ? change(char) : char));
}

export const upper = (text: string): string => changeCase(text, (part) => part.toUpperCase());
export const lower = (text: string): string => changeCase(text, (part) => (part === "İ" ? "i" : part.toLowerCase()));

export function trimStart(text: string): string {
  let start = 0;
  while (start < text.length && isSpace(text.charCodeAt(start))) start++;
  return text.slice(start);
}

export function trimEnd(text: string): string {
  let end = text.length;
  while (end > 0 && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(0, end);
}

// Patterns that mean the same in .NET and in JavaScript.
/** What a terminal takes for a change of colour, or another command. */
export const COLOUR_CODE = String.raw`\x1b\[[0-9;]*[A-Za-z]`;
/** For a class. Newer date libraries put the narrow one before AM and PM. */
export const NO_BREAK_SPACES = String.raw`\xa0\u202f`;
