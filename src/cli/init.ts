import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { codeOf, messageOf } from "../base/errors.js";
import { CommandError, EXIT_USAGE } from "./exit.js";
import { listRecipes, readRecipe } from "./recipes.js";
import { printLines, shellWord, table } from "./terminal.js";

const SAMPLE_FOLDER = "sample-logs";

const AWS_SINK = '{ "Id": "out", "SinkType": "KinesisStream", "StreamName": "app-logs", "Region": "us-east-1" }';

const starter = (folder: string, sink: string) => `{
  "Sources": [
    {
      "Id": "app",
      "SourceType": "DirectorySource",
      "Directory": ${JSON.stringify(folder)},
      "FileNameFilter": "*.log",
      "RecordParser": "SingleLine",
      "InitialPosition": "0"
    }
  ],
  "Sinks": [{ "Id": "out", ${sink} }],
  "Pipes": [{ "Id": "app-to-out", "SourceRef": "app", "SinkRef": "out" }]
}
`;

/** False if the file exists. */
function create(file: string, text: string): boolean {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: "wx" });
    return true;
  } catch (error) {
    if (codeOf(error) === "EEXIST" && (error as NodeJS.ErrnoException).syscall === "open") return false;
    throw new CommandError(`cannot write ${file}: ${messageOf(error)}. Fix: choose another place with --config`);
  }
}

function createConfig(file: string, text: string): void {
  const schema = new URL("../config/appsettings.schema.json", import.meta.resolve("#dist/tailrace.js"));
  if (
    create(
      file,
      text.replace(/^\{\r?\n/m, (opening) => `${opening}  "$schema": ${JSON.stringify(schema)},\n`),
    )
  )
    return;
  throw new CommandError(`${file} exists, and is left as it is. Fix: name a new file with --config`, EXIT_USAGE);
}

export const printRecipes = () => printLines(table(listRecipes(), 2));

export async function writeRecipe(name: string, config: string): Promise<void> {
  const file = resolve(config);
  const recipe = readRecipe(name);
  createConfig(file, recipe.config);
  const casesFile = `${file.replace(/\.json$/i, "")}.test.json`;
  const companions = [
    ...(recipe.cases ? [[casesFile, recipe.cases] as const] : []),
    ...recipe.others.map(([other, text]) => [join(dirname(file), other), text] as const),
  ];
  const flag = `--config ${shellWord(config)}`;
  await printLines([
    `Wrote ${file}.`,
    ...companions.map(([path, text]) =>
      create(path, text) ? `Wrote ${path}.` : `${path} exists, and is left as it is.`,
    ),
    "Put in your own folder, region and destination. Then:",
    "",
    ...(recipe.cases ? [`  tailrace test ${shellWord(config)}`] : []),
    `  tailrace doctor ${flag}`,
    `  tailrace run ${flag}`,
  ]);
}

function writeSample(folder: string): string {
  const sample = join(folder, SAMPLE_FOLDER, "hello.log");
  create(sample, "Hello from Tailrace\n");
  return sample;
}

/** A service has no console, so this one copies its sample to a file in `dataDir`. */
export function writeServiceStarter(file: string, dataDir: string): void {
  const advice = `// Set Directory to your own logs, and the sink to one such as\n//   ${AWS_SINK}\n// The service applies this file each time that it is saved.\n`;
  const sink = `"SinkType": "FileSystem", "FilePath": ${JSON.stringify(join(dataDir, "sample-output.txt"))}`;
  create(file, advice + starter(dirname(writeSample(dataDir)), sink));
}

export async function writeStarter(config: string): Promise<void> {
  const file = resolve(config);
  createConfig(file, starter(SAMPLE_FOLDER, '"SinkType": "Console"'));
  const sample = writeSample(dirname(file));
  await printLines([
    `Wrote ${file}. It prints each line of ${sample}, and of any log beside it. Try it:`,
    "",
    `  tailrace run --drain --config ${shellWord(config)}`,
    "",
    "Then set Directory to your own logs, and send them to AWS with a sink such as:",
    "",
    `  ${AWS_SINK}`,
    "",
    "`tailrace validate` checks the file, and `tailrace doctor` this machine's access.",
    "`tailrace init --list` shows recipes for common jobs.",
  ]);
}
