/** Whether a UTF-16 unit belongs to a character class. */
export type CharTest = (unit: number) => boolean;

export type Anchor = "start" | "end" | "lastLineEnd" | "lineStart" | "lineEnd";

export interface Capture {
  type: "capture";
  /** .NET's number for the group. Groups that share a name share it. */
  group: number;
  body: RegexNode;
}

/** A parsed pattern. Options are already applied, so a node means the same wherever it stands. */
export type RegexNode =
  | { type: "char"; unit: number }
  | { type: "class"; has: CharTest }
  | { type: "anchor"; at: Anchor }
  | { type: "boundary"; negated: boolean }
  | { type: "sequence" | "choice"; items: RegexNode[] }
  | { type: "repeat"; min: number; max: number; lazy: boolean; body: RegexNode }
  | { type: "look"; behind: boolean; negated: boolean; body: RegexNode }
  | { type: "atomic"; body: RegexNode }
  | { type: "reference"; group: number }
  | Capture;

export interface RegexOptions {
  ignoreCase?: boolean;
  multiline?: boolean;
  singleline?: boolean;
  explicitCapture?: boolean;
  ignorePatternWhitespace?: boolean;
  rightToLeft?: boolean;
  ecmaScript?: boolean;
  /** The caller asks only whether there is a match. More patterns can then be translated, and they run faster. */
  testOnly?: boolean;
  /** The caller asks where groups are. */
  offsets?: boolean;
}

export interface ParsedRegex {
  /** As the user wrote it. */
  pattern: string;
  root: RegexNode;
  /** Group numbers by name, in order of first appearance. */
  names: Map<string, number>;
  /** The groups that backreferences read. */
  referenced: Set<number>;
  /** True when backreferences ignore case. */
  foldsReferences: boolean;
}
