import { resolve } from "node:path";
import { describeProblem, errorsIn } from "../../agent/config/loaded.js";
import { ModuleKeeper } from "../../agent/modules/keeper.js";
import { countOf } from "../../base/units.js";
import { EXIT_FAILURE, EXIT_USAGE } from "../exit.js";
import { DEFAULT_HEAP_LIMIT_MB } from "../run-defaults.js";
import { findingLine, printJson, printLines } from "../terminal.js";
import { examineConfig, examineStateDir, tagPermissions } from "./examine.js";
import { findOrphans } from "./orphans.js";
import { type Policy, policiesFor } from "./policy.js";

const policyLines = ({ role, document }: Policy) => [
  "",
  `The least IAM policy for ${role ? `the role ${role}` : "the agent's credentials"}:`,
  ...JSON.stringify(document, null, 2).split("\n"),
];

export async function runDoctor(mainFile: string, stateDir: string, json: boolean): Promise<void> {
  const configs = await new ModuleKeeper(DEFAULT_HEAP_LIMIT_MB).loadConfigs(mainFile);
  const problems = configs.flatMap((config) => config.problems);
  const examined = [
    {
      subject: "state directory",
      checks: [examineStateDir(resolve(stateDir)), ...findOrphans(resolve(stateDir), configs)],
      permissions: [],
    },
    ...(await Promise.all(configs.flatMap(examineConfig))),
  ];
  const checks = examined.flatMap(({ subject, checks }) => checks.map((check) => ({ subject, ...check })));
  const policies = policiesFor([...examined.map(({ permissions }) => permissions), tagPermissions(configs)]);

  const failed = checks.filter(({ outcome }) => outcome === "error").length;
  const errors = configs.flatMap(errorsIn).length;
  if (errors + failed > 0) process.exitCode = errors > 0 ? EXIT_USAGE : EXIT_FAILURE;
  if (json) return printJson({ problems, checks, policies }, 2);
  await printLines([
    ...problems.map(describeProblem),
    ...checks.map(findingLine),
    ...(policies.length > 0 ? policies.flatMap(policyLines) : ["", "Nothing that runs here needs an IAM permission."]),
    "",
    `${failed} of ${countOf(checks.length, "check")} failed${errors > 0 ? `, and the config has ${countOf(errors, "error")}` : ""}.`,
  ]);
}
