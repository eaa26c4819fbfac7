import { InputError } from "../../base/errors.js";

/** A variable of the plain syntax. There is no nesting, escaping or trimming. */
const VARIABLE = /\{([^}]+)\}/;

/** Cuts text with `{variables}` into pieces: literal text at even indexes, variable names at odd ones. */
export function splitVariables(text: string): string[] {
  // Nothing after the last "}" can be a variable, and searching there would be quadratic.
  const end = text.lastIndexOf("}") + 1;
  const pieces = text.slice(0, end).split(VARIABLE);
  pieces[pieces.length - 1] += text.slice(end);
  if (pieces.some((piece, index) => index % 2 === 1 && piece.trim() === "")) {
    throw new InputError("a variable has a blank name", "write a name between the braces, or remove them");
  }
  return pieces;
}

/** The lower-case prefix before the first ":", if there is one, and the rest. */
export function splitPrefix(name: string): [prefix: string | undefined, rest: string] {
  const colon = name.indexOf(":");
  return [colon < 0 ? undefined : name.slice(0, colon).toLowerCase(), name.slice(colon + 1)];
}
