import { InputError } from "../../base/errors.js";

export interface Dimension {
  Name: string;
  Value: string;
}

export const MAX_NAME_LENGTH = 255;
export const MAX_VALUE_LENGTH = 1024;
/** The service takes 30, and each datum brings `Id` and `Category`. */
const MAX_OWN_DIMENSIONS = 28;

/** Text as the service takes it. Other characters are spelled out, so that names which differ only there stay apart. */
export const inAscii = (text: string, most: number) =>
  text.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`).slice(0, most);

/** For a namespace or the name of a dimension. */
export function checkName(name: string): void {
  if (name.trim() !== "" && !name.startsWith(":") && inAscii(name, MAX_NAME_LENGTH) === name) return;
  throw new InputError(
    `CloudWatch does not take the name "${name}"`,
    `use 1 to ${MAX_NAME_LENGTH} ASCII characters, and do not begin with ":"`,
  );
}

/** `Name=value;Name=value`. A value ends at a second "=", since a longer one would make it another metric. */
export function parseDimensions(text: string): Dimension[] {
  const pairs = text.split(";").filter((pair) => pair.trim() !== "");
  if (pairs.length > MAX_OWN_DIMENSIONS) {
    throw new InputError(`there are ${pairs.length} dimensions`, `keep at most ${MAX_OWN_DIMENSIONS}`);
  }
  const names = new Set<string>();
  return pairs.map((pair) => {
    const [Name = "", Value] = pair.split("=");
    if (Value === undefined) throw new InputError(`"${pair}" has no "="`, 'write Name=value pairs, separated by ";"');
    checkName(Name);
    if (names.has(Name)) throw new InputError(`the dimension "${Name}" is given twice`, "remove one");
    names.add(Name);
    return { Name, Value };
  });
}
