import { resolve } from "node:path";
import { Report, Subject } from "#src/agent/config/report.js";
import { parseTree } from "#src/agent/config/tree.js";
import { readValues } from "#src/agent/config/values.js";

/** A declaration's options as the loader gives them, defaults included. Throws on any error or warning in the keys. */
export function readOptions(declaration, given = {}) {
  const text = JSON.stringify(given);
  const report = new Report(resolve("appsettings.json"), text);
  const values = readValues(declaration.options, parseTree(text, report), new Subject(report, declaration.type));
  if (report.problems.length > 0) throw new Error(report.problems.map(({ message }) => message).join("\n"));
  return values;
}
