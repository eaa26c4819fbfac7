// Writes the config with which Tailrace prints what Microsoft's LogMonitor does.
import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { decodeConfig } from "../../../agent/config/decode.js";
import { readConfigBytes } from "../../../agent/config/files.js";
import { parseConfig } from "../../../agent/config/load.js";
import { describeProblem, errorsIn } from "../../../agent/config/loaded.js";
import { Report, Subject } from "../../../agent/config/report.js";
import { SyntaxProblem } from "../../../agent/config/syntax.js";
import { childOf, parseTree } from "../../../agent/config/tree.js";
import { InputError, messageOf } from "../../../base/errors.js";
import { CommandError, EXIT_USAGE } from "../../exit.js";
import { printLines, shellWord } from "../../terminal.js";
import { createCopy } from "../configs.js";
import { oldMainFile } from "../places.js";
import { type Translation, translate } from "./translate.js";

/** The LogMonitor config that `--from` names, if it does not name the AWS agent's folder. */
export function logMonitorFileAt(from: string): string | undefined {
  const stats = statSync(from, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats || /\.json$/i.test(from) ? resolve(from) : undefined;
  const file = resolve(join(from, "LogMonitorConfig.json"));
  return existsSync(file) && !existsSync(oldMainFile(from)) ? file : undefined;
}

function read(file: string): Translation & { report: Report } {
  const { text, doubt } = decodeConfig(readConfigBytes(file));
  const report = new Report(file, text);
  if (doubt) new Subject(report).warn(doubt.at, doubt.reason, "check this character, and save the file as UTF-8");
  try {
    const settings = childOf(parseTree(text, report), "LogConfig");
    if (!settings) {
      const fix = "name a LogMonitorConfig.json, or the folder of the AWS agent's config";
      throw new SyntaxProblem(0, 'the file has no "LogConfig"', fix);
    }
    const { config, differences } = translate(settings, report);
    if (report.problems.every(({ severity }) => severity !== "error")) return { config, differences, report };
  } catch (error) {
    if (!(error instanceof SyntaxProblem)) throw error;
    report.add("error", error.at, error.message);
  }
  throw new CommandError("nothing was written", EXIT_USAGE, report.problems.map(describeProblem));
}

async function write(target: string, bytes: Buffer): Promise<void> {
  if (existsSync(target) && readConfigBytes(target).equals(bytes)) return;
  if (existsSync(target)) throw new InputError(`${target} exists, and is kept`, "move it away, or use --config");
  await createCopy(target, bytes, 0o644).catch((error) => {
    throw new InputError(`cannot write ${target}: ${messageOf(error)}`, "run as an administrator, or use --config");
  });
}

export async function migrateLogMonitor(file: string, flags: { config: string; dryRun?: boolean }): Promise<void> {
  const { config, differences, report } = read(file);
  const target = resolve(flags.config);
  const text = JSON.stringify(config, null, 2);
  const bytes = Buffer.from(`${text}\n`);
  const errors = errorsIn(parseConfig(bytes, target));
  if (!flags.dryRun) await write(target, bytes);
  if (errors.length > 0) process.exitCode = EXIT_USAGE;
  const problems = [...report.problems, ...errors].map(describeProblem);
  const inOrder = differences.toSorted((a, b) => a.at - b.at);
  await printLines([
    ...(flags.dryRun ? [`Nothing was written. ${target} would hold:`, ...text.split("\n")] : [`Wrote ${target}.`]),
    "",
    "What behaves differently:",
    ...new Set(inOrder.map(({ at, what }) => `${file}:${report.lineOf(at)}: ${what}`)),
    ...(problems.length > 0 ? ["", "Problems:", ...problems] : []),
    "",
    'In the image, replace "LogMonitor.exe COMMAND" by:',
    `  tailrace run --config ${shellWord(target)} -- COMMAND`,
  ]);
}
