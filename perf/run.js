// npm run perf -- --help
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { Argument, Command, InvalidArgumentError } from "commander";
import { startEndpoint } from "./support/endpoint.js";
import { publish, targetsMissed } from "./support/report.js";
import { keepInputsIn, WORKLOADS } from "./support/workloads.js";

const SUITES = readdirSync(new URL("suites", import.meta.url)).map((file) => file.replace(".js", ""));

/** The suites that have the headline targets. */
const TARGETS = ["compare", "follow", "rest", "latency", "network", "pool", "containers"];
const GROUPS = { targets: TARGETS, all: [...new Set([...TARGETS, ...SUITES])] };

function workloadNames(list) {
  const names = list.split(",");
  const unknown = names.find((name) => !Object.hasOwn(WORKLOADS, name));
  if (unknown === undefined) return names;
  throw new InvalidArgumentError(`"${unknown}" is none of ${Object.keys(WORKLOADS).join(", ")}.`);
}

const command = new Command("npm run perf --")
  .description("Benchmarks on loopback. They need Linux and an otherwise idle machine. Exit 1: a target was missed.")
  .addArgument(new Argument("[suites...]").choices([...SUITES, ...Object.keys(GROUPS)]).default(["targets"]))
  .option("--lines <number>", "a multiple of 5,000", Number, 1_000_000)
  .option("--rounds <number>", "runs behind each median of a backlog", Number, 3)
  .option("--only <workloads>", `compare: a comma list of ${Object.keys(WORKLOADS).join(", ")}`, workloadNames)
  .option("--inputs <folder>", "keep the generated logs here, and use them again")
  .option("--page <file>", "replace the tables in this page, such as docs/performance.md")
  .parse();
const [named] = command.processedArgs;
if (command.opts().inputs) keepInputsIn(command.opts().inputs);

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model.trim()}\n`);
const endpoint = await startEndpoint();
for (const name of named.flatMap((name) => GROUPS[name] ?? name)) {
  console.log(`## ${name}\n`);
  await (await import(`./suites/${name}.js`)).default({ ...command.opts(), endpoint });
  publish(name, command.opts().page);
}
endpoint.close();
console.log(`${targetsMissed()} figures, in bold, miss their targets. That took ${Math.round(process.uptime())} s.`);
process.exitCode = targetsMissed() > 0 ? 1 : 0;
