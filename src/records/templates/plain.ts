// The syntax of TextDecoration and ObjectDecoration: text with variables.

import { InputError } from "../../base/errors.js";
import { dateTokens } from "../../platform/dotnet/date-tokens.js";
import { splitPrefix, splitVariables } from "./syntax.js";
import { constant, type Pair, type Term, variable } from "./terms.js";

function plainVariable(name: string): Term {
  const [prefix, format] = splitPrefix(name);
  if (prefix !== "timestamp") return variable(name);
  dateTokens(format);
  return { type: "timestamp", format };
}

export const parsePlainText = (template: string): Term[] =>
  splitVariables(template).flatMap((piece, index) => {
    if (index % 2 === 1) return plainVariable(piece);
    return piece ? constant(piece) : [];
  });

export function parsePlainObject(template: string): Pair[] {
  const pieces = template.split(";").filter((piece) => piece.trim() !== "");
  return pieces.map((piece) => {
    const equals = piece.indexOf("=");
    if (equals < 0) throw new InputError(`"${piece}" has no "="`, 'write key=value pairs, with ";" only between them');
    return { key: piece.slice(0, equals), terms: parsePlainText(piece.slice(equals + 1)) };
  });
}
