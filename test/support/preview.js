import { utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tailrace } from "./agent.js";
import { tempDir } from "./temp.js";

/** Runs `tailrace preview` on `lines` in New York's zone. `written` is the file's time. Warnings come without their folder. */
export async function previewOf(source, lines, { sink = { Format: "json" }, written, flags = [] } = {}) {
  const cwd = tempDir();
  const config = {
    Sources: [{ Id: "in", SourceType: "DirectorySource", Directory: ".", ...source }],
    Sinks: [{ Id: "out", SinkType: "KinesisFirehose", StreamName: "s", ...sink }],
    Pipes: [{ SourceRef: "in", SinkRef: "out" }],
  };
  writeFileSync(join(cwd, "config.json"), JSON.stringify(config));
  writeFileSync(join(cwd, "a.log"), Array.isArray(lines) ? lines.map((line) => `${line}\n`).join("") : lines);
  if (written) utimesSync(join(cwd, "a.log"), new Date(written), new Date(written));
  const args = ["preview", "--config", "config.json", "--source", "in", "--json", ...flags, "a.log"];
  const { code, stdout, stderr } = await tailrace(args, { cwd, env: { TZ: "America/New_York" } });
  const texts = stdout.split("\n").filter(Boolean).map(JSON.parse);
  const warnings = Array.from(stderr.matchAll(/^warning: .*?(a\.log.*)/gm), (match) => match[1]);
  return { code, stderr, texts, warnings, records: sink.Format === "json" ? texts.map(JSON.parse) : undefined };
}

/** The same, giving each record's time as an instant. */
export async function timesOf(source, lines, options) {
  const result = await previewOf(source, lines, {
    ...options,
    sink: { TextDecoration: "{timestamp:yyyy-MM-ddTHH:mm:ss.fffzzz}" },
  });
  return { ...result, times: result.texts.map((text) => new Date(text).toISOString().replace(".000", "")) };
}
