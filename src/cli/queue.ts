import type { Kind, QueueCalls, SinkHoldings } from "../agent/control/protocol.js";
import { callStore } from "../agent/control/store-client.js";
import { logTo } from "../base/log/log.js";
import { printableJson } from "../base/printable.js";
import { countOf, formatBytes, formatCount } from "../base/units.js";
import { describeOrphan } from "../contracts/status-view.js";
import { CommandError, EXIT_USAGE } from "./exit.js";
import { note, print, printJson, printLines, table } from "./terminal.js";

export interface QueueFlags {
  stateDir: string;
  sink?: string;
  queued?: boolean;
  setAside?: boolean;
  json?: boolean;
  yes?: boolean;
}

const log = logTo((level, message) => note(`tailrace: ${level}: ${message}`));
const say = (line: string) => printLines([line]);

/** Both kinds unless one is named. */
function kindsOf({ queued, setAside }: QueueFlags): Kind[] {
  if (Boolean(queued) === Boolean(setAside)) return ["queued", "set-aside"];
  return [queued ? "queued" : "set-aside"];
}

const call = <Name extends Exclude<keyof QueueCalls, "move">>(name: Name, flags: QueueFlags) =>
  callStore(flags.stateDir, name, { sink: flags.sink, kinds: kindsOf(flags) }, { log });

async function holdings(flags: QueueFlags): Promise<SinkHoldings[]> {
  const sinks: SinkHoldings[] = [];
  for await (const sink of call("list", flags)) sinks.push(sink);
  return sinks;
}

export async function listQueues(flags: QueueFlags): Promise<void> {
  const sinks = await holdings(flags);
  if (flags.json) return printJson({ sinks }, 2);
  if (sinks.length === 0) return say("Nothing is queued or set aside.");
  const rows = sinks.map(({ sink, queued, setAside }) => [
    sink,
    ...[queued, setAside].flatMap(({ records, bytes }) => [formatCount(records), formatBytes(bytes)]),
    formatCount(setAside.overflow),
  ]);
  await print(`${table([["SINK", "QUEUED", "SIZE", "SET ASIDE", "SIZE", "OVERFLOW"], ...rows], 1).join("\n")}\n`);
  for (const { sink: name, queued, setAside } of sinks.filter(({ orphan }) => orphan)) {
    const kind = name.startsWith("pipe:") ? "pipe" : "sink";
    await say(describeOrphan({ kind, name, queued: queued.records, setAside: setAside.records }));
  }
}

export async function exportQueues(flags: QueueFlags): Promise<void> {
  for await (const lines of call("export", flags)) await print(printableJson(lines));
}

export async function replayQueues(flags: QueueFlags): Promise<void> {
  let [found, waiting, stranded] = [false, 0, 0];
  for await (const { sink, moved, left, returned = 0, withheld = 0 } of call("replay", flags)) {
    if (moved > 0 || returned + withheld === 0)
      await say(`${sink}: moved ${countOf(moved, "set-aside record")} to its queue`);
    if (returned > 0) await say(`${sink}: gave ${countOf(returned, "set-aside record")} back to the steps of a pipe`);
    found = true;
    waiting += left;
    stranded += withheld;
  }
  if (!found) await say("Nothing is set aside.");
  if (stranded > 0) {
    throw new CommandError(
      `${countOf(stranded, "record")} stayed set aside, as no pipe has the steps that must come first. Fix: put the pipe back, or export or purge them`,
    );
  }
  if (waiting === 0) return;
  throw new CommandError(
    `a full queue had no room for ${countOf(waiting, "record")}, still set aside. Fix: replay again once it has drained`,
  );
}

/** A stopped agent has not seen the edit that added the sink to move to. */
async function identitiesAfterEdits(stateDir: string, config: string | undefined) {
  const [{ loadConfigs }, { configFileOf }, { resolve }, { readIdentities }] = await Promise.all([
    import("../agent/config/load.js"),
    import("../agent/control/positions.js"),
    import("../agent/identity/resolve.js"),
    import("../agent/store/identities-file.js"),
  ]);
  return resolve(readIdentities(stateDir), loadConfigs(configFileOf(stateDir, config))).identities;
}

export async function moveQueue(from: string, to: string, flags: { stateDir: string; config?: string }): Promise<void> {
  const identities = () => identitiesAfterEdits(flags.stateDir, flags.config);
  for await (const done of callStore(flags.stateDir, "move", { from, to }, { log, identities })) {
    const setAside = done.setAside > 0 ? ` and ${countOf(done.setAside, "set-aside record")}` : "";
    await say(`${done.from}: moved ${countOf(done.moved, "queued record")}${setAside} to ${done.to}`);
    if (done.left === 0) continue;
    throw new CommandError(
      `${done.to} had no room for ${countOf(done.left, "record")}, still with ${done.from}. Fix: move again once it has drained`,
    );
  }
}

async function describePurge(flags: QueueFlags): Promise<void> {
  for (const { sink, queued, setAside } of await holdings(flags)) {
    for (const kind of kindsOf(flags)) {
      const { records } = kind === "queued" ? queued : setAside;
      if (records > 0) await say(`${sink}: would delete ${countOf(records, `${kind} record`)}`);
    }
  }
}

export async function purgeQueues(flags: QueueFlags): Promise<void> {
  if (!flags.queued && !flags.setAside) {
    throw new CommandError("purge needs to know what to delete. Fix: add --set-aside, --queued or both", EXIT_USAGE);
  }
  if (!flags.yes) {
    await describePurge(flags);
    throw new CommandError("nothing was deleted, as a purge cannot be undone. Fix: add --yes to go ahead", EXIT_USAGE);
  }
  let found = false;
  for await (const { sink, kind, deleted } of call("purge", flags)) {
    await say(`${sink}: deleted ${countOf(deleted, `${kind} record`)}`);
    found = true;
  }
  if (!found) await say("There was nothing to delete.");
}
