/** Controls that JSON leaves alone, line separators, and the marks that reorder text. */
const BEYOND_JSON = "\\x7f-\\x9f\\u061c\\u200e\\u200f\\u2028-\\u202e\\u2066-\\u2069";
const UNSAFE_IN_JSON = new RegExp(`[${BEYOND_JSON}]`, "g");
const UNSAFE_IN_TEXT = new RegExp(`[\\x00-\\x08\\x0a-\\x1f${BEYOND_JSON}]`, "g");
const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r" };

const escaped = (char: string) => SHORT_ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** One line that cannot move the cursor, change colours or otherwise drive a terminal. Applying it twice is harmless. */
export const printable = (text: string) => text.replace(UNSAFE_IN_TEXT, escaped);

/** The same for JSON, which still parses to the same values. */
export const printableJson = (json: string) => json.replace(UNSAFE_IN_JSON, escaped);
