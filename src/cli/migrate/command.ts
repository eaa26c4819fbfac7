import { describeProblem } from "../../agent/config/loaded.js";
import { printable } from "../../base/printable.js";
import { countOf } from "../../base/units.js";
import { EXIT_FAILURE, EXIT_USAGE } from "../exit.js";
import { findingLine, printLines, shellWord } from "../terminal.js";
import { logMonitorFileAt, migrateLogMonitor } from "./log-monitor/command.js";
import { type MigrateOptions, migrate } from "./migrate.js";
import { oldConfigDir, oldDataDir } from "./places.js";

export type MigrateFlags = Omit<MigrateOptions, "from" | "dataDir"> & Partial<MigrateOptions>;

const section = (title: string, lines: readonly string[]) => (lines.length > 0 ? ["", title, ...lines] : []);

function conclusion({ dryRun, config, stateDir }: MigrateFlags, errors: number): string[] {
  const mend = `${countOf(errors, "error")} above. Mend what you can, and migrate again: nothing is imported twice.`;
  if (dryRun)
    return [`Nothing was written. ${errors > 0 ? mend : "Stop the AWS agent, then run this without --dry-run."}`];
  if (errors > 0) return [mend];
  return [
    "Done. Keep the AWS agent stopped, and start Tailrace as a service or with:",
    `  tailrace run --config ${shellWord(config)} --state-dir ${shellWord(stateDir)}`,
  ];
}

export async function runMigrate(flags: MigrateFlags): Promise<void> {
  const file = flags.from && logMonitorFileAt(flags.from);
  if (file) return migrateLogMonitor(file, flags);
  let failures = 0;
  const { problems, differences } = await migrate(
    { from: oldConfigDir(), dataDir: oldDataDir(), ...flags },
    (finding) => {
      if (finding.outcome === "error") failures++;
      process.stdout.write(`${printable(findingLine(finding))}\n`);
    },
  );
  const errors = problems.filter(({ severity }) => severity === "error").length;
  if (errors + failures > 0) process.exitCode = errors > 0 ? EXIT_USAGE : EXIT_FAILURE;
  await printLines([
    ...section("What behaves differently:", differences),
    ...section("Problems in the configs:", problems.map(describeProblem)),
    "",
    ...conclusion(flags, errors + failures),
  ]);
}
