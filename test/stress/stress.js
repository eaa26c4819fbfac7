import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { seededRandom } from "#src/base/random.js";
import { waitingAt } from "./counters.js";
import { FAULTS } from "./faults.js";
import { problemsIn } from "./health.js";
import { TAGS } from "./records.js";
import { Rig } from "./rig.js";

const TICK_MS = 50;
/** With nothing new for this long after the faults have ended, what is missing is lost. */
const GIVE_UP_MS = 30_000;
/** Finding a record that hangs a module takes three hangs. */
const GUEST_GIVE_UP_MS = 90_000;

export const sum = (values) => values.reduce((total, value) => total + value, 0);

/**
 * Writes numbered records through the agent under a seeded mix of faults and edits, then audits what arrived. It runs
 * for `seconds`, and on until it has seen `actorFaults`, `kills` and `edits`; with 0 `edits` the config stays as it is.
 * `module` adds a flow through one: see `Guest`.
 * `tamper` lets a test damage the run, to show that the audit notices. `trace` is a folder for the journal and the logs.
 */
export async function stress(options) {
  const { seed, seconds, rate, faults, actorFaults = 0, kills = 0, edits = 0, editsPerSave = 6 } = options;
  let startedAt;
  let over = false;
  const elapsed = () => (performance.now() - startedAt) / 1000;
  const restarts = () => sum(Object.values(rig.actorFaults));
  const goesOn = () => {
    const isShort = restarts() < actorFaults || sum(Object.values(rig.operator.edits)) < edits;
    over ||= !(elapsed() < seconds || isShort || rig.journal.count("sigkill") < kills);
    return !over;
  };
  const rig = new Rig(options, goesOn);
  const samples = [];

  // Each kind of fault has a schedule of its own, so that they overlap in every way.
  const inject = async (name) => {
    const { rest, long, harmless, strike } = FAULTS[name];
    const random = seededRandom(seed * 100 + Object.keys(FAULTS).indexOf(name));
    const restMs = () => 1000 * (rest[0] + random.next() * (rest[1] - rest[0]));
    for (await rig.wait(long ? restMs() / 3 : random.below(2000)); goesOn(); await rig.wait(restMs())) {
      if (harmless || !rig.calm) await strike(rig, random);
    }
  };
  const edit = async () => {
    const random = seededRandom(seed * 100 + 99);
    while (edits > 0 && goesOn()) await rig.operator.work(random, editsPerSave);
  };
  const write = async () => {
    for (let due = 0; goesOn(); await sleep(TICK_MS)) {
      const count = Math.floor((elapsed() * rate) / rig.writers.length) - due;
      due += count;
      if (!rig.quiet) for (const writer of rig.writers) writer.write(count);
      if (!rig.quiet) rig.guest?.write(due);
    }
  };
  let watching = true;
  const watch = async () => {
    for (; watching; await sleep(2 * TICK_MS)) {
      await rig.observe();
      const behind = Math.max(0, ...rig.duties.open.map((duty) => duty.writer.written - (missingOf(duty) ?? Infinity)));
      if (!over) samples.push({ restarts: restarts(), behind, ...rig.service.resources() });
    }
  };
  const run = async () => {
    await Promise.all([write(), edit(), ...faults.map(inject)]);
    const times = { seconds: elapsed(), catchUpMs: await settle(rig, options.giveUpMs ?? GIVE_UP_MS) };
    if (rig.guest) await settleGuest(rig);
    watching = false;
    return times;
  };

  try {
    await rig.start();
    options.tamper?.(rig);
    startedAt = performance.now();
    const [times] = await Promise.all([run(), watch()]);
    await rig.service.stop();
    return { ...times, ...resultOf(rig), samples };
  } finally {
    [over, watching] = [true, false];
    await rig.close();
    if (options.trace) writeTrace(rig, options.trace);
  }
}

const missingOf = (duty) => duty.destination.audit.firstMissing(duty);

/** Lets the agent finish, and checks how it ends up. Returns the milliseconds until all had arrived. */
async function settle(rig, giveUpMs) {
  const endedAt = performance.now();
  const delivered = () => sum(rig.destinations.map(({ audit }) => audit.delivered));
  /** Whether it comes to hold before deliveries have stopped for too long. */
  const comes = async (holds) => {
    for (let progress = {}; !holds(); await sleep(TICK_MS)) {
      if (progress.delivered !== delivered()) progress = { at: performance.now(), delivered: delivered() };
      if (performance.now() - progress.at > giveUpMs) return false;
    }
    return true;
  };
  const shows = (holds, after = performance.now()) =>
    comes(() => rig.latest.askedAt > after && holds(rig.latest.status));

  await rig.operator.bringSinksBack();
  const hasArrived = () => rig.duties.all.every((duty) => missingOf(duty) === undefined);
  let isWhole = await comes(hasArrived);
  // On a busy machine, chaos can strike faster than a thread starts. Any other standstill is the agent's own.
  if (!isWhole && rig.chaos && problemsIn(rig.latest.status).some((problem) => /keeps dying/.test(problem))) {
    rig.calm = true;
    await rig.endChaos();
    isWhole = await comes(hasArrived);
  }
  const catchUpMs = performance.now() - endedAt;
  if (!isWhole) return catchUpMs;

  // Long enough for the actors that have been through the faults to be found at rest.
  await sleep(1500);
  rig.calm = true;
  await rig.endChaos();
  const leftIn = ({ actors, orphans = [] }) => [
    ...actors.filter((actor) => waitingAt(actor) > 0).map((actor) => `${waitingAt(actor)} wait at ${actor.id}`),
    ...orphans.filter(({ kind }) => kind === "sink").map(({ name }) => `the queue of ${name} has no sink`),
  ];
  if (!(await shows((status) => status.healthy && leftIn(status).length === 0))) {
    const { status } = rig.latest;
    rig.find(`not healthy and empty at the end: ${[...problemsIn(status), ...leftIn(status)].join("; ")}`);
  }
  return catchUpMs;
}

async function settleGuest({ guest }) {
  for (let last = {}; !(await guest.isSettled()); await sleep(1000)) {
    if (last.progress !== guest.progress) last = { at: performance.now(), progress: guest.progress };
    if (performance.now() - last.at > GUEST_GIVE_UP_MS) return;
  }
}

function resultOf({ writers, destinations, duties, journal, service, operator, findings, ...rig }) {
  const gaps = destinations.flatMap(({ name, audit }) => audit.gaps().map((gap) => ({ name, ...gap })));
  const describe = ({ name, writer, tags, first, last, records }) =>
    `${name}: ${records} of ${writer.name} ${first}-${last} [${[...tags].sort().join("")}], written from ` +
    `${journal.clock(writer.timeOf(first))} to ${journal.clock(writer.timeOf(last))}`;
  const owedBy = ({ from, to, writer }) => Math.max(0, Math.min(to, writer.written) - from) / TAGS.length;
  const duplicates = journal.duplicatesAt(destinations);
  return {
    written: sum(writers.map(({ written }) => written)),
    owed: Math.round(sum(duties.all.map(owedBy))),
    delivered: sum(destinations.map(({ audit }) => audit.delivered)),
    lost: sum(gaps.map(({ records }) => records)),
    gaps: gaps.map(describe),
    mangled: sum(destinations.map(({ audit, aws }) => audit.mangled + aws.violations.length)),
    strayed: sum(destinations.map(({ audit }) => audit.strayed)),
    orphaned: sum((rig.latest.status?.orphans ?? []).map(({ queued }) => queued)),
    duplicates,
    duplicated: sum(Object.values(duplicates)),
    findings: [...findings.values()].map(({ text, times }) => `${text} (${times} of its kind)`),
    judged: { ...rig.health.judged, atRest: rig.counters.judged },
    edits: operator.edits,
    saves: operator.saves,
    injected: Object.fromEntries(rig.faults.map((name) => [name, journal.count(name)])),
    actorFaults: rig.actorFaults,
    actorRecoveries: rig.actorRecoveries,
    processRecoveries: service.recoveries,
    deaths: service.deaths,
    module: rig.guest?.result(),
  };
}

function writeTrace({ journal, service }, folder) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "journal.txt"), `${journal}\n`);
  const logs = service.agents.map(({ child, stderr }) => `=== process ${child.pid}\n${stderr}`);
  writeFileSync(join(folder, "agent.log"), logs.join(""));
}

export const passed = ({ lost, mangled, strayed, findings, deaths, module }) =>
  lost + mangled + strayed + findings.length + deaths.length === 0 &&
  (!module || (module.written > 0 && module.lost + module.mangled + module.misjudged.length === 0));
