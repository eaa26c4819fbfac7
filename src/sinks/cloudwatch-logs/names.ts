import { InputError } from "../../base/errors.js";
import { parsePlainText } from "../../records/templates/plain.js";
import { variesByRecord } from "../templates.js";

const MAX_NAME_LENGTH = 512;

export function checkGroupName(name: string): void {
  if (name.length <= MAX_NAME_LENGTH && /^(?!aws\/)[\w/.#-]+$/.test(name)) return;
  throw new InputError(
    `"${name}" is not a log group's name`,
    `use 1 to ${MAX_NAME_LENGTH} of A-Z a-z 0-9 _ - / . #, do not begin with "aws/", and see that its variables are set`,
  );
}

export function checkGroupTemplate(template: string): void {
  if (variesByRecord(template)) {
    throw new InputError("a log group cannot depend on the record or its time", "move that variable to LogStream");
  }
  if (!template.includes("{")) checkGroupName(template);
}

/** The nearest name that the service takes. An expanded name can come from a record, which must not stall the sink. */
export const validStreamName = (name: string) =>
  name
    .replace(/[:*\x00-\x1f]/g, "_")
    .slice(0, MAX_NAME_LENGTH)
    .toWellFormed() || "_";

export function checkStreamTemplate(template: string): void {
  if (parsePlainText(template).some(({ type }) => type !== "constant") || validStreamName(template) === template)
    return;
  throw new InputError(
    `"${template}" is not a log stream's name`,
    `use 1 to ${MAX_NAME_LENGTH} characters without : or *`,
  );
}
