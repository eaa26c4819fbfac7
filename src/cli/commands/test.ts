import type { Command } from "commander";
import { examples } from "../flags.js";

const FORMAT = `
A file of cases, such as appsettings.test.json beside appsettings.json:
  { "Cases": [ {
      "Name": "masks addresses",
      "Lines": ["mail to ann@example.com"],
      "Expect": { "SINK-ID": ["mail to [masked]"] }
  } ] }`;

export function test(program: Command): void {
  program
    .command("test")
    .description("run a config's cases: lines in, and the records that each sink must get; uses no network")
    .argument("<file...>", "a file of cases, or a config NAME.json that has NAME.test.json beside it")
    .option("--config <file>", "the config to test (default: the file's Config, else NAME.json for NAME.test.json)")
    .addHelpText("after", `${FORMAT}\n${examples("tailrace test appsettings.test.json")}`)
    .action(async (files: string[], flags: { config?: string }) =>
      (await import("../cases/run.js")).runCases(files, flags.config),
    );
}
