// npm run stress -- --help
import { existsSync } from "node:fs";
import { Command, Option } from "commander";
import { canFillDisk, FAULTS } from "./faults.js";
import { REQUEST_RECORDS, REQUESTS_IN_FLIGHT } from "./layout.js";
import { passed, stress, sum } from "./stress.js";

const command = new Command("npm run stress --")
  .description("Ships numbered records under faults and edits of the config, and audits what arrives.")
  .option("--seed <number>", "repeats a run's schedule of faults", Number, Date.now() % 1e6)
  .option("--seconds <number>", "least length of the run", Number, 30)
  .option("--actor-faults <number>", "run on until this many actors were restarted", Number, 0)
  .option("--kills <number>", "run on until the process was killed this often", Number, 0)
  .option("--edits <number>", "run on until the config had this many edits; 0 for none at all", Number, 1)
  .option("--edits-per-save <number>", "most edits that are saved together", Number, 6)
  .option("--rate <number>", "lines a second, in all logs together", Number, 4000)
  .option("--chaos <mode:ms>", "as for tailrace run, or none", "kill,throw,hang,oom:400")
  .option("--chaos-only <kinds>", "as for tailrace run")
  .option("--faults <list>", "faults from outside, or none", Object.keys(FAULTS).join())
  .option(
    "--module <file>",
    "add a flow through your own module; or unruly, which exits, loops, blocks and fills its heap",
  )
  .addOption(
    new Option("--module-as <role>", "what that module is").choices(["step", "sink", "source"]).default("sink"),
  )
  .option("--module-options <json>", "its Options", "{}")
  .option("--module-lines <file>", "records to give it in turn, in place of numbered ones")
  .option("--trace <folder>", "write what happened when, and the agent's log, there")
  .parse();
const flags = command.opts();

let faults = flags.faults === "none" ? [] : flags.faults.split(",");
const unknown = faults.find((name) => !Object.hasOwn(FAULTS, name));
if (unknown) command.error(`no fault is called "${unknown}". Use: ${Object.keys(FAULTS).join(", ")}`, { exitCode: 2 });
if (flags.kills > 0 && !faults.includes("sigkill")) command.error("--kills needs the fault sigkill", { exitCode: 2 });
if (flags.actorFaults > 0 && flags.chaos === "none") command.error("--actor-faults needs --chaos", { exitCode: 2 });
if (faults.includes("full-disk") && !canFillDisk()) {
  console.log("full-disk is left out: it needs prlimit, from util-linux.");
  faults = faults.filter((name) => name !== "full-disk");
}

function moduleOf({ module: file, moduleAs: role, moduleOptions, moduleLines: lines }) {
  const absent = [file === "unruly" ? undefined : file, lines].find((path) => path && !existsSync(path));
  if (absent) command.error(`there is no file ${absent}. Paths are relative to ${process.cwd()}`, { exitCode: 2 });
  try {
    return file && { file, role, lines, options: JSON.parse(moduleOptions) };
  } catch (error) {
    return command.error(`--module-options is not JSON: ${error.message}`, { exitCode: 2 });
  }
}
flags.module = moduleOf(flags);

console.log(`Seed ${flags.seed}`);
const result = await stress({ ...flags, faults, chaos: flags.chaos === "none" ? undefined : flags.chaos });

const quantile = (values, share) =>
  Math.round(values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)]);
const spread = (values, unit) =>
  values.length === 0
    ? "none"
    : `median ${quantile(values, 0.5)}, 99th ${quantile(values, 0.99)}, worst ${quantile(values, 1)} ${unit}`;
const counts = (object) =>
  Object.entries(object)
    .map(([name, count]) => `${name} ${count}`)
    .join(", ") || "none";

/** Medians over the 50 restarts up to this one, as a single sample catches threads coming and going. */
function resourcesAt(restart) {
  const near = result.samples.filter(
    (sample) => sample.threads && sample.restarts > restart - 50 && sample.restarts <= restart,
  );
  const median = (name) =>
    quantile(
      near.map((sample) => sample[name]),
      0.5,
    );
  return `${median("residentMiB")} MiB, ${median("threads")} threads, ${median("handles")} handles`;
}

const last = result.samples.at(-1);
const oneProcess = result.processRecoveries.length === 0 && last?.threads && last.restarts >= 200;
const rows = {
  written: `${result.written} records in ${result.seconds.toFixed(0)} s`,
  deliveries: `${result.delivered}, of which ${result.owed} were owed`,
  edits: `${sum(Object.values(result.edits))}: ${counts(result.edits)}`,
  saves: `${sum(Object.values(result.saves))}: ${counts(result.saves)}`,
  "actor faults": counts(result.actorFaults),
  "other faults": counts(result.injected),
  lost: result.lost,
  mangled: result.mangled,
  strayed: result.strayed,
  orphaned: `${result.orphaned} on disk for removed pipes and sinks; any that were owed count as lost`,
  duplicated: `${result.duplicated} (a sink has at most ${REQUEST_RECORDS * REQUESTS_IN_FLIGHT} in flight)`,
  "duplicates by": counts(result.duplicates),
  health: `had to be bad ${result.judged.bad} times, and good ${result.judged.good} times`,
  counters: `checked for ${result.judged.atRest} actors at rest`,
  "process deaths": result.deaths.length,
  "actor recovery": spread(result.actorRecoveries, "ms"),
  "process recovery": spread(result.processRecoveries, "ms"),
  behind: `${spread(
    result.samples.map(({ behind }) => behind),
    "records",
  )}`,
  "caught up": `${Math.round(result.catchUpMs)} ms after the last fault and write`,
  ...(result.module && {
    [`module ${result.module.role}`]: counts(
      Object.fromEntries(Object.entries(result.module).filter(([, value]) => typeof value === "number")),
    ),
    "its last fault": result.module.lastCause ?? "none",
    "wrongly judged": result.module.misjudged.join(", ") || "none",
  }),
  ...(oneProcess && {
    "at restart 100": resourcesAt(100),
    [`at restart ${last.restarts}`]: resourcesAt(last.restarts),
  }),
};
for (const [name, value] of Object.entries(rows)) console.log(`${name.padEnd(18)}${value}`);
for (const gap of result.gaps.slice(0, 20)) console.log(`Missing at ${gap}`);
for (const finding of result.findings) console.log(`Wrong ${finding}`);
for (const death of result.deaths) console.log(`\nThe agent died ${death}`);

if (passed(result)) console.log("\nPassed.");
else {
  const given = process.argv.slice(2).join(" ");
  console.log(
    `\nFAILED. To repeat it: npm run stress -- ${given}${given.includes("--seed") ? "" : ` --seed ${flags.seed}`}`,
  );
  process.exitCode = 1;
}
