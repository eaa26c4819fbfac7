import { InputError } from "../../../base/errors.js";
import { oneOf } from "../../../base/nearest.js";
import { group, list, type Option, type Options, text } from "../../../contracts/options.js";
import { FIELD } from "../keys.js";
import { membersOf, OPEN_BRACKET } from "../record/json-spans.js";
import type { Span, StepRecord } from "../step.js";
import { among, equals } from "./equals.js";
import { exists } from "./exists.js";
import { matches } from "./matches.js";
import { atLeast, below } from "./range.js";
import type { TestDeclaration } from "./test.js";

const TESTS = { Equals: equals, In: among, Matches: matches, AtLeast: atLeast, Below: below, Exists: exists };
const JOINS = ["All", "Any", "Not"] as const;

type TestKey = keyof typeof TESTS;

export type Condition = Partial<Record<TestKey, unknown>> & {
  Field?: string;
  All?: readonly Condition[];
  Any?: readonly Condition[];
  Not?: Condition;
};

const testsIn = (written: Condition) => (Object.keys(TESTS) as TestKey[]).filter((key) => written[key] !== undefined);

function check(written: Condition): void {
  const tests = testsIn(written);
  const keys = [...tests, ...JOINS.filter((key) => written[key])];
  if (keys.length === 0) throw new InputError("it tests nothing", `add ${oneOf([...Object.keys(TESTS), ...JOINS])}`);
  if (keys.length > 1 && keys.join() !== "AtLeast,Below") {
    throw new InputError(`it has both ${keys[0]} and ${keys[1]}`, "give each a condition of its own, in All or Any");
  }
  if (tests.length === 0 && written.Field)
    throw new InputError(`${keys[0]} takes no Field`, "move it into each condition");
  if (written.Exists !== undefined && !written.Field) throw new InputError("Exists needs a Field", "add one");
  if ((written.AtLeast as number) >= (written.Below as number)) {
    throw new InputError("no number is both AtLeast and Below", "make Below the larger, or put the two in Any");
  }
}

export const conditionKeys: Options = {
  Field: text({ doc: `${FIELD}. A list matches if an item does. Without it, the record's text is tested.` }),
  ...Object.fromEntries(Object.entries(TESTS).map(([key, { option }]) => [key, option])),
};

export const condition = (doc: string, required = false) =>
  group(conditionKeys)({ doc, name: "Condition", check, ...(required && { required }) }) as Option<
    Condition | undefined
  >;

Object.assign(conditionKeys, {
  All: list(condition("A condition.", true))({ doc: "Each of these holds." }),
  Any: list(condition("A condition.", true))({ doc: "One of these holds." }),
  Not: condition("This does not hold."),
});

export function compileCondition(written: Condition): (record: StepRecord) => boolean {
  const { Field, All, Any, Not } = written;
  const parts = (All ?? Any ?? (Not ? [Not] : [])).map(compileCondition);
  if (All) return (record) => parts.every((part) => part(record));
  if (Any) return (record) => parts.some((part) => part(record));
  if (Not) return (record) => !parts[0]!(record);
  const [first, second] = testsIn(written).map((key) => (TESTS[key] as TestDeclaration<unknown>).compile(written[key]));
  const wanted = written.Exists !== false;
  const fits = (record: StepRecord, value: Span): boolean => first!(record, value) && (second?.(record, value) ?? true);
  const itemFits = (record: StepRecord, { start, end }: Span) =>
    record.bytes[start] === OPEN_BRACKET &&
    membersOf(record.bytes, start, end).some((item) =>
      fits(record, { start: item.start, end: item.end, isJson: true }),
    );
  return (record) => {
    for (const value of record.values(Field)) {
      if (fits(record, value) || (value.isJson && itemFits(record, value))) return wanted;
    }
    return !wanted;
  };
}

export function fieldsTestedBy(written: Condition | undefined, skipsExists: boolean): string[] {
  if (!written) return [];
  const { Field, Exists, All, Any, Not } = written;
  if (Field) return skipsExists && Exists !== undefined ? [] : [Field];
  return (All ?? Any ?? [Not]).flatMap((part) => fieldsTestedBy(part, skipsExists));
}
