import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Site } from "../../test/support/agent.js";
import { launch } from "../support/measure.js";
import { tailraceAt } from "../support/programs.js";
import { against, table } from "../support/report.js";

const FILES = Number(process.env.CROWD_FILES ?? 300_000);
const PATIENCE_SECONDS = 120;
const SETTLE_SECONDS = 40;
const WATCH_SECONDS = 20;

/** Writes to the live log until a line arrives, which is the only sign that the start position has been taken. */
async function run(site, label, output) {
  const agent = launch(tailraceAt(site));
  const hasArrived = (text) => existsSync(output) && readFileSync(output, "utf8").includes(text);
  const send = async (name, text) => {
    while (!hasArrived(text) && agent.usage().wall < PATIENCE_SECONDS + SETTLE_SECONDS + WATCH_SECONDS) {
      appendFileSync(join(site.logDir, name), `${text}\n`);
      await sleep(200);
    }
    return agent.usage();
  };
  const first = await send("live.log", `live ${label}`);
  await sleep(SETTLE_SECONDS * 1000);
  const before = agent.usage();
  await sleep(WATCH_SECONDS * 1000);
  const after = agent.usage();
  const woken = await send(`old-${label.length}.log`, `woken ${label}`);
  const { actors } = await site.status();
  const restarts = actors.reduce((sum, actor) => sum + actor.restarts, 0);
  await agent.end("SIGTERM");
  if (hasArrived("an old line")) throw new Error("an old line was sent");
  return {
    [`One live log and ${FILES} old ones`]: label,
    "First line, s": against(first.wall.toFixed(1), first.wall <= 30),
    "CPU s until then": first.cpu.toFixed(1),
    "A line in an old log, s": (woken.wall - after.wall).toFixed(1),
    "Share of a core, 40 to 60 s later": `${((100 * (after.cpu - before.cpu)) / (after.wall - before.wall)).toFixed(1)}%`,
    "Peak MiB": against(woken.peakMiB.toFixed(0), woken.peakMiB < 400),
    Restarts: against(`${restarts}`, restarts === 0),
  };
}

/** What files cost that the filter selects and nobody writes to. */
export default async function crowd() {
  const site = new Site();
  const output = join(site.dir, "out.txt");
  site.flow({ source: { InitialPosition: "Bookmark" }, sink: { SinkType: "FileSystem", FilePath: output } });
  for (let number = 0; number < FILES; number++) writeFileSync(join(site.logDir, `old-${number}.log`), "an old line\n");
  writeFileSync(join(site.logDir, "live.log"), "");
  table([await run(site, "first start", output), await run(site, "restart", output)]);
}
