import { parsePlainText } from "../records/templates/plain.js";

/** True when a template reads the record or its time, so that only the pipe can expand it. */
export const variesByRecord = (template: string) =>
  parsePlainText(template).some(({ type }) => type !== "constant" && type !== "global");
