// Reads a file of cases. Its own keys may be in any case, as a config's; what a sink must get is taken as written.
import { type Node, type ParseError, parseTree as parseJson } from "jsonc-parser";
import { decodeConfig } from "../../agent/config/decode.js";
import { readConfigBytes } from "../../agent/config/files.js";
import { quote, Report, Subject, suggest } from "../../agent/config/report.js";
import { SyntaxProblem } from "../../agent/config/syntax.js";
import { parseTree } from "../../agent/config/tree.js";
import { InputError } from "../../base/errors.js";
import { type Expected, expectedJson } from "./compare.js";

/** A value, and its offset in the file. */
export interface Placed<T> {
  value: T;
  at: number;
}

export interface Case {
  name: string;
  at: number;
  subject: Subject;
  source: Placed<string> | undefined;
  lines: string[];
  file: string;
  time: number | undefined;
  expect: { sink: Placed<string>; records: Expected[] }[];
  setAside: number;
}

export interface CaseFile {
  /** Holds the file's mistakes. */
  report: Report;
  config?: Placed<string> | undefined;
  cases: Case[];
}

const FILE_KEYS = ["Config", "Cases"] as const;
const CASE_KEYS = ["Name", "Source", "Lines", "Expect", "SetAside", "File", "Time"] as const;
const EXAMPLE = '{ "Lines": ["a line"], "Expect": { "SINK-ID": ["the record"] } }';

function membersOf(object: Node, subject: Subject, fold: (key: string) => string): [key: Node, value: Node][] {
  const seen = new Set<string>();
  return object.children!.map(({ children }) => {
    const [key, value] = children as [Node, Node];
    if (seen.has(fold(key.value))) subject.error(key.offset, `${quote(key.value)} is there twice`, "keep one");
    seen.add(fold(key.value));
    return [key, value];
  });
}

function keysOf<Key extends string>(object: Node, known: readonly Key[], subject: Subject): Partial<Record<Key, Node>> {
  const found: Partial<Record<Key, Node>> = {};
  for (const [{ value: written, offset }, value] of membersOf(object, subject, (key) => key.toLowerCase())) {
    const key = known.find((each) => each.toLowerCase() === written.toLowerCase());
    if (key) found[key] = value;
    else subject.error(offset, `the key ${quote(written)} is unknown`, suggest(written, known));
  }
  return found;
}

function textOf(node: Node | undefined, subject: Subject): Placed<string> | undefined {
  if (!node) return undefined;
  if (node.type === "string") return { value: node.value, at: node.offset };
  return subject.error(node.offset, "it is not text", "put it in double quotes");
}

const listOf = (node: Node) => (node.type === "array" ? node.children! : [node]);

class CaseReader {
  constructor(readonly text: string) {}

  read(node: Node, index: number, report: Report): Case | undefined {
    const subject = new Subject(report, `case ${index + 1}`);
    if (node.type !== "object") return subject.error(node.offset, "it is not an object", `write ${EXAMPLE}`);
    const keys = keysOf(node, CASE_KEYS, subject);
    const text = (key: keyof typeof keys) => textOf(keys[key], subject.key(key));
    // A key that is missing because it is misspelt has its error already.
    for (const key of subject.errors.length > 0 ? [] : (["Lines", "Expect"] as const)) {
      if (!keys[key]) subject.error(node.offset, `${key} is missing`, `write ${EXAMPLE}`);
    }
    return {
      name: text("Name")?.value ?? subject.name,
      at: node.offset,
      subject,
      source: text("Source"),
      lines: keys.Lines ? this.#lines(keys.Lines, subject.key("Lines")) : [],
      file: text("File")?.value ?? "test.log",
      time: this.#time(text("Time"), subject.key("Time")),
      expect: keys.Expect ? this.#expect(keys.Expect, subject.key("Expect")) : [],
      setAside: this.#count(keys.SetAside, subject.key("SetAside")),
    };
  }

  #lines(node: Node, subject: Subject): string[] {
    if (listOf(node).length === 0) subject.error(node.offset, "it is empty", "add the lines of a log");
    return listOf(node).map((line, index) =>
      line.type === "object" ? expectedJson(line, this.text).shown : (textOf(line, subject.item(index))?.value ?? ""),
    );
  }

  #expect(node: Node, subject: Subject): Case["expect"] {
    if (node.type !== "object" || node.children!.length === 0) {
      subject.error(node.offset, "it names no sink", 'write { "SINK-ID": ["the record"] }, with [] for no records');
      return [];
    }
    return membersOf(node, subject, (key) => key).map(([key, records]) => ({
      sink: { value: key.value, at: key.offset },
      records: listOf(records).flatMap((record, index): Expected | [] => {
        if (record.type === "object") return expectedJson(record, this.text);
        if (record.type === "string") return { shown: record.value };
        const fix = "write the record's text in double quotes, or the object that it must be";
        return subject.key(key.value).item(index).error(record.offset, "it is no record", fix) ?? [];
      }),
    }));
  }

  #time(written: Placed<string> | undefined, subject: Subject): number | undefined {
    if (!written) return undefined;
    const time = /^\d{4}-\d\d-\d\dT.*(Z|[+-]\d\d:\d\d)$/.test(written.value) ? Date.parse(written.value) : 0;
    return time > 0 ? time : subject.error(written.at, "it is not a time with a zone", 'write "2024-03-05T10:15:30Z"');
  }

  #count(node: Node | undefined, subject: Subject): number {
    if (!node || (Number.isInteger(node.value) && node.value >= 0)) return node?.value ?? 0;
    return subject.error(node.offset, "it is not a count", "write how many records must be set aside") ?? 0;
  }
}

/** Throws a `SyntaxProblem`. */
function parse(text: string, report: Report): Node {
  const errors: ParseError[] = [];
  const root = parseJson(text, errors, { allowTrailingComma: true });
  if (root?.type === "object" && errors.length === 0) return root;
  // The config's parser explains a slip better.
  if (root?.type === "object") parseTree(text, report);
  throw new SyntaxProblem(errors[0]?.offset ?? 0, "the file is not a JSON object", `write { "Cases": [${EXAMPLE}] }`);
}

/** Undefined for a file that is a config. */
export function readCaseFile(file: string): CaseFile | undefined {
  let report = new Report(file);
  try {
    const { text } = decodeConfig(readConfigBytes(file));
    report = new Report(file, text);
    const root = parse(text, report);
    const has = (pattern: RegExp) => root.children!.some(({ children }) => pattern.test(children![0]!.value));
    if (has(/^(sources|sinks|pipes)$/i) && !has(/^cases$/i)) return undefined;
    const top = new Subject(report);
    const keys = keysOf(root, FILE_KEYS, top);
    const nodes = keys.Cases ? listOf(keys.Cases) : [];
    if (nodes.length === 0 && top.errors.length === 0) {
      top.error((keys.Cases ?? root).offset, "the file has no cases", `write "Cases": [${EXAMPLE}]`);
    }
    const reader = new CaseReader(text);
    const cases = nodes.flatMap((node, index) => reader.read(node, index, report) ?? []);
    return { report, config: textOf(keys.Config, top.key("Config")), cases };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const fix = error.fix.includes("--config") ? "check the path" : error.fix;
    new Subject(report).error(error instanceof SyntaxProblem ? error.at : 0, error.reason, fix);
    return { report, cases: [] };
  }
}
