import type { Option } from "../../../contracts/options.js";
import type { Span, StepRecord } from "../step.js";

export type ValueTest = (record: StepRecord, value: Span) => boolean;

/** One key of a condition that looks at a field's value. */
export interface TestDeclaration<T> {
  option: Option<T | undefined>;
  compile(wanted: T): ValueTest;
}

export const defineTest = <T>(declaration: TestDeclaration<T>) => declaration;
