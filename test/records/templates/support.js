import { logTo } from "#src/base/log/log.js";
import { FieldTable } from "#src/contracts/field-table.js";

export function warningsLog() {
  const warnings = [];
  return { warnings, log: logTo((level, message) => level === "warn" && warnings.push(message)) };
}

export function recordOf({ text = "disk full", iso = "2024-03-05T10:15:30.120Z", fields = {} } = {}) {
  return {
    table: new FieldTable(),
    text: () => text,
    time: () => ({ epochMs: Date.parse(iso), ticks: 0, kind: "utc" }),
    field: (name) => (Object.hasOwn(fields, name) ? fields[name] : null),
    place: () => ({ path: "/logs/app.log", position: 120, line: 7 }),
  };
}
